import type { Replies } from '@shoal/client';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ActionButton, Field, Form, Pairs, type Pair } from '../parts/forms.js';
import { Problem, Warnings } from '../parts/notices.js';
import { useAction } from '../parts/requests.js';
import { go, linkTo } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';

interface AttributesProps {
  collection: string;
  config: Replies['getCollectionConfig']['config'];
  onSaved: () => void;
}

export function Attributes({ collection, config, onSaved }: AttributesProps): VNode {
  const { writable } = useSession();
  const { type, description, icon, color } = config;
  const [texts, setTexts] = useState({
    type,
    description,
    icon,
    color,
    shards: String(config.shards),
    replicas: String(config.replicas),
  });
  const [pairs, setPairs] = useState<Pair[]>(Object.entries(config.customMeta));
  const [saved, setSaved] = useState<{ warnings?: string[] }>();

  const bound = (name: keyof typeof texts): { value: string; onValue: (value: string) => void } => ({
    value: texts[name],
    onValue(value) {
      setTexts({ ...texts, [name]: value });
      setSaved(undefined);
    },
  });
  const save = useAction(async () => {
    const customMeta = Object.fromEntries(pairs);
    if (Object.keys(customMeta).length < pairs.length)
      throw new Error('Each name of the custom metadata may come once.');
    const [shards, replicas] = (['shards', 'replicas'] as const).map((name) =>
      Number(texts[name]) === config[name] ? undefined : Number(texts[name]),
    );
    if (shards && !confirm(`Split ${collection} into ${shards} shards? They cannot be joined again.`)) return;
    setSaved(await shoal.setCollectionConfig({ collection, ...texts, shards, replicas, customMeta }));
    onSaved();
  });
  const remove = async (): Promise<void> => {
    const typed = prompt(`This deletes ${collection} and all its documents. Type its name to go on.`);
    if (typed === null) return;
    if (typed !== collection) throw new Error('That is not its name, so nothing was deleted.');
    await shoal.deleteCollection({ collection });
    go(linkTo('collections'));
  };

  return (
    <fieldset class="card page" disabled={!writable}>
      <Form onSubmit={save.run}>
        <Field label="Description" {...bound('description')} />
        <div class="row">
          <Field label="Type" {...bound('type')} />
          <Field label="Icon" placeholder="a letter or an emoji" {...bound('icon')} />
          <Field label="Colour" placeholder="#0b7a75" {...bound('color')} />
        </div>
        <div class="row">
          <Field label="Shards" type="number" min={config.shards} required {...bound('shards')} />
          <Field label="Replicas" type="number" min={1} required {...bound('replicas')} />
        </div>
        <Pairs title="Custom metadata" pairs={pairs} onValue={setPairs} />
        <Problem text={save.error} />
        <Warnings texts={saved?.warnings} />
        <div class="actions spread">
          <div class="actions">
            <button class="primary" aria-busy={save.busy}>
              Save
            </button>
            <span class="muted" role="status">
              {saved && !save.error && 'Saved'}
            </span>
          </div>
          <ActionButton kind="danger" work={remove}>
            Delete collection
          </ActionButton>
        </div>
      </Form>
    </fieldset>
  );
}
