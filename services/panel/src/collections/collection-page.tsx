import type { VNode } from 'preact';
import { showNumber } from '../parts/figures.js';
import { Icon } from '../parts/icon.js';
import { Figures, Heading, Tabs } from '../parts/layout.js';
import { Empty, Pending, Problem } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import { linkTo, type Place } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';
import { Attributes } from './attributes.js';
import { DocumentTable } from './document-table.js';
import { useEmbedding } from './embedding.js';

export function CollectionPage({ fields }: Place): VNode {
  const { writable } = useSession();
  const collection = fields.get('collection') ?? '';
  const tab = fields.get('tab') === 'attributes' ? 'Attributes' : 'Documents';
  const load = useLoad((signal) => shoal.getCollectionConfig({ collection }, { signal }), []);
  const vectors = useEmbedding(collection);
  if (!load.value) return <Pending load={load} />;
  const { config } = load.value;
  if (config.shards === undefined) return <Empty title={`There is no collection ${collection}`} />;

  const count = (value: number | undefined): string => (value === undefined ? '–' : showNumber(value));
  const tabs = ['Documents', 'Attributes'].map((title) => ({
    title,
    link: linkTo('collection', { collection, tab: title.toLowerCase() }),
  }));
  return (
    <>
      <Heading
        title={collection}
        about={config.description}
        above={{ title: 'Collections', link: linkTo('collections') }}
      >
        {writable && (
          <>
            <a class="button" href={linkTo('new-document', { collection })}>
              <Icon name="add" /> New document
            </a>
            <a class="button" href={linkTo('import', { collection })}>
              <Icon name="import" /> Import
            </a>
          </>
        )}
        <a class="button primary" href={linkTo('search', { in: collection })}>
          <Icon name="search" /> Search
        </a>
      </Heading>
      <Figures
        figures={[
          ['Documents', count(vectors?.total_documents)],
          [
            vectors?.model ? `Embedded by ${vectors.model.split('/').at(-1)}` : 'Embedded',
            count(vectors?.embedded_documents),
          ],
          ['Shards', count(config.shards)],
          ['Replicas', count(config.replicas)],
        ]}
      />
      <Problem text={load.error ?? vectors?.error} />
      <Tabs tabs={tabs} current={tab} />
      {tab === 'Documents' ? (
        <DocumentTable collection={collection} />
      ) : (
        <Attributes collection={collection} config={config} onSaved={load.reload} />
      )}
    </>
  );
}
