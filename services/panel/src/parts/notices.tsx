import type { ComponentChildren, VNode } from 'preact';
import type { Load } from './requests.js';

export function Problem({ text, retry }: { text: string | undefined; retry?: () => void }): VNode | null {
  if (!text) return null;
  return (
    <div class="notice bad" role="alert">
      <span>{text}</span>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  );
}

export function Warnings({ texts = [] }: { texts: string[] | undefined }): VNode {
  return (
    <>
      {texts.map((text) => (
        <p key={text} class="notice warn">
          {text}
        </p>
      ))}
    </>
  );
}

/** Stands in for what has not come. */
export function Pending({ load }: { load: Load<unknown> }): VNode {
  if (load.error) return <Problem text={load.error} retry={load.reload} />;
  return (
    <p class="pending" role="status">
      Loading…
    </p>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}
