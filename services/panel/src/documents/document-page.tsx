import type { VNode } from 'preact';
import { showTime } from '../parts/figures.js';
import { ActionButton } from '../parts/forms.js';
import { Heading, Tabs } from '../parts/layout.js';
import { Pending, Problem } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import { documentLink, go, linkTo, type DocumentName, type Place } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';
import { titleOf, type StoredDocument } from './document.js';
import { Editor } from './editor.js';
import { Markdown } from './markdown.js';
import { Revisions } from './revisions.js';

function View({ document }: { document: StoredDocument }): VNode {
  const { key, lang, version, addedAt, updatedAt, expiresAt, meta, contentMd } = document;
  const facts = [
    ['Key', key],
    ['Language', lang],
    ['Version', String(version)],
    ['Added', showTime(addedAt)],
    ['Updated', showTime(updatedAt)],
    ...(expiresAt ? [['Expires', showTime(expiresAt)]] : []),
  ];
  const lists = [facts, Object.entries(meta).map(([name, values]) => [name, values.join(', ')])];
  return (
    <div class="with-aside">
      <div class="card page">{contentMd ? <Markdown text={contentMd} /> : <p class="muted">It has no content.</p>}</div>
      <aside class="stack">
        {lists
          .filter(({ length }) => length > 0)
          .map((rows, at) => (
            <dl key={at} class="card facts">
              {rows.map(([name, value]) => (
                <div key={name}>
                  <dt>{name}</dt>
                  <dd>{value}</dd>
                </div>
              ))}
            </dl>
          ))}
      </aside>
    </div>
  );
}

function backTo(collection: string): { title: string; link: string } {
  return { title: collection, link: linkTo('collection', { collection }) };
}

export function DocumentPage({ fields }: Place): VNode {
  const { writable } = useSession();
  const [collection, key, lang] = ['collection', 'key', 'lang'].map((field) => fields.get(field) ?? '');
  const name: DocumentName = { collection, key, lang };
  const titles = writable ? ['View', 'Edit', 'Revisions'] : ['View', 'Revisions'];
  const tab = titles.find((title) => title.toLowerCase() === fields.get('tab')) ?? 'View';
  const load = useLoad(async (signal) => ({ tab, document: await shoal.getDocument(name, { signal }) }), [tab]);
  const document = load.value?.document;
  // An editor must start from the newest version.
  const fresh = load.value?.tab === tab ? document : undefined;

  const remove = async (): Promise<void> => {
    await shoal.deleteDocument({ ...name, ifVersion: document?.version });
    go(backTo(collection).link);
  };

  return (
    <>
      <Heading title={document ? titleOf(document) : key} above={backTo(collection)}>
        {document && writable && (
          <ActionButton kind="danger" work={remove} question={`Delete ${key} and all its revisions?`}>
            Delete
          </ActionButton>
        )}
      </Heading>
      <Tabs current={tab} tabs={titles.map((title) => ({ title, link: documentLink(name, title.toLowerCase()) }))} />
      {fresh ? <Problem text={load.error} retry={load.reload} /> : <Pending load={load} />}
      {fresh && tab === 'View' && <View document={fresh} />}
      {fresh && tab === 'Edit' && <Editor collection={collection} document={fresh} />}
      {fresh && tab === 'Revisions' && <Revisions name={name} version={fresh.version} />}
    </>
  );
}

export function NewDocumentPage({ fields }: Place): VNode {
  const collection = fields.get('collection') ?? '';
  return (
    <>
      <Heading title="New document" above={backTo(collection)} />
      <Editor collection={collection} />
    </>
  );
}
