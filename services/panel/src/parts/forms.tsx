import type { ComponentChildren, VNode } from 'preact';
import { Icon } from './icon.js';
import { Problem } from './notices.js';
import { useAction } from './requests.js';

export function Form({ onSubmit, children }: { onSubmit: () => void; children: ComponentChildren }): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit();
  };
  return (
    <form class="stack" onSubmit={submit}>
      {children}
    </form>
  );
}

interface FieldProps {
  label: string;
  value: string;
  onValue: (value: string) => void;
  type?: 'text' | 'password' | 'number';
  required?: boolean;
  min?: number;
  list?: string;
  placeholder?: string;
  autocomplete?: string;
}

export function Field({ label, onValue, type = 'text', ...input }: FieldProps): VNode {
  return (
    <label class="field">
      <span>{label}</span>
      <input {...input} type={type} onInput={(event) => onValue(event.currentTarget.value)} />
    </label>
  );
}

interface ChoiceProps {
  label: string;
  value: string;
  options: readonly string[];
  onValue: (value: string) => void;
}

export function Choice({ label, value, options, onValue }: ChoiceProps): VNode {
  return (
    <label class="choice">
      <span>{label}</span>
      <select aria-label={label} value={value} onChange={(event) => onValue(event.currentTarget.value)}>
        {options.map((option) => (
          <option key={option} value={option}>
            {option || 'Choose…'}
          </option>
        ))}
      </select>
    </label>
  );
}

export function Check(props: { checked: boolean; onValue: (on: boolean) => void; children: ComponentChildren }): VNode {
  return (
    <label class="check">
      <input type="checkbox" checked={props.checked} onChange={(event) => props.onValue(event.currentTarget.checked)} />
      {props.children}
    </label>
  );
}

export type Pair = [name: string, value: string];

/** Rows of a name and a value. A name may come more than once. */
export function Pairs({
  title,
  pairs,
  onValue,
}: {
  title: string;
  pairs: Pair[];
  onValue: (pairs: Pair[]) => void;
}): VNode {
  return (
    <fieldset class="pairs">
      <legend>{title}</legend>
      {pairs.map(([name, value], row) => (
        <div key={row}>
          <input
            aria-label={`Name ${row + 1}`}
            placeholder="name"
            required
            value={name}
            onInput={(event) => onValue(pairs.with(row, [event.currentTarget.value, value]))}
          />
          {/* An input would drop the line breaks of a value. */}
          <textarea
            aria-label={`Value ${row + 1}`}
            placeholder="value"
            rows={1}
            value={value}
            onInput={(event) => onValue(pairs.with(row, [name, event.currentTarget.value]))}
          />
          <button
            type="button"
            class="quiet"
            aria-label={`Remove row ${row + 1}`}
            onClick={() => onValue(pairs.toSpliced(row, 1))}
          >
            <Icon name="close" />
          </button>
        </div>
      ))}
      <button type="button" class="quiet" onClick={() => onValue([...pairs, ['', '']])}>
        <Icon name="add" /> Add a row
      </button>
    </fieldset>
  );
}

interface ActionButtonProps {
  work: () => Promise<unknown>;
  /** Asked first. */
  question?: string;
  kind?: 'primary' | 'danger';
  children: ComponentChildren;
}

export function ActionButton({ work, question, kind, children }: ActionButtonProps): VNode {
  const { run, busy, error } = useAction(work);
  return (
    <>
      <button type="button" class={kind} aria-busy={busy} onClick={() => (!question || confirm(question)) && run()}>
        {children}
      </button>
      <Problem text={error} />
    </>
  );
}
