import type { Replies } from '@shoal/client';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Welcome } from '../import/welcome.js';
import { showBytes, showCount } from '../parts/figures.js';
import { Field, Form } from '../parts/forms.js';
import { Icon } from '../parts/icon.js';
import { Heading } from '../parts/layout.js';
import { Badge, Pending, Problem } from '../parts/notices.js';
import { useAction, useLoad } from '../parts/requests.js';
import { go, linkTo } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';

type Summary = Replies['stats']['collections'][number];

function CollectionCard({ name, icon, color = '', type, description, documentCount, shards }: Summary): VNode {
  const characters = Array.from(new Intl.Segmenter().segment(icon || name), ({ segment }) => segment);
  return (
    <a class="card collection" href={linkTo('collection', { collection: name })}>
      <span class="emblem" style={{ color: CSS.supports('color', color) ? color : '' }} aria-hidden="true">
        {characters[0]}
      </span>
      <h2>{name}</h2>
      {type && type !== 'default' && <Badge tone="plain">{type}</Badge>}
      <p class="muted">{description}</p>
      <small>
        {showCount(documentCount, 'document')} · {showCount(shards, 'shard')}
      </small>
    </a>
  );
}

function NewCollection(): VNode {
  const [collection, setCollection] = useState('');
  const create = useAction(async () => {
    // Configuring one that exists would clear its attributes.
    const { config } = await shoal.getCollectionConfig({ collection });
    if (config.shards !== undefined) throw new Error(`${collection} exists already`);
    await shoal.setCollectionConfig({ collection });
    go(linkTo('collection', { collection, tab: 'attributes' }));
  });
  return (
    <div class="card collection-form">
      <Form onSubmit={create.run}>
        <Field label="Name" value={collection} onValue={setCollection} required />
        <Problem text={create.error} />
        <button class="primary" aria-busy={create.busy}>
          Create
        </button>
      </Form>
    </div>
  );
}

export function CollectionsPage(): VNode {
  const { writable } = useSession();
  const [adding, setAdding] = useState(false);
  const load = useLoad((signal) => shoal.stats({}, { signal }), [], 5000);
  const stats = load.value;
  const about = stats && `${showCount(stats.totalDocuments, 'document')}, in ${showBytes(stats.databaseSize)}`;
  return (
    <>
      <Heading title="Collections" about={about}>
        {writable && (
          <button aria-expanded={adding} onClick={() => setAdding(!adding)}>
            <Icon name="add" /> New collection
          </button>
        )}
      </Heading>
      {stats ? <Problem text={load.error} /> : <Pending load={load} />}
      <div class="tiles">
        {adding && <NewCollection />}
        {stats?.collections.map((summary) => (
          <CollectionCard key={summary.name} {...summary} />
        ))}
      </div>
      {stats?.collections.length === 0 && !adding && <Welcome />}
    </>
  );
}
