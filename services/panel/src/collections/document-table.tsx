import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { titleOf, type Meta } from '../documents/document.js';
import { showTime } from '../parts/figures.js';
import { Empty, Pending, Problem } from '../parts/notices.js';
import { Pager } from '../parts/pager.js';
import { useLoad } from '../parts/requests.js';
import { documentLink } from '../shell/place.js';
import { shoal } from '../shell/session.js';

const PAGE = 25;

export function DocumentTable({ collection, filterMeta }: { collection: string; filterMeta?: Meta }): VNode {
  const [offset, setOffset] = useState(0);
  const [sort, setSort] = useState<'updatedAt' | 'key'>('updatedAt');
  const request = { collection, filterMeta, sort, asc: sort === 'key', offset, limit: PAGE, includeContent: false };
  const load = useLoad((signal) => shoal.listDocuments(request, { signal }), [request]);
  if (!load.value) return <Pending load={load} />;
  const { documents, total } = load.value;
  if (total === 0) return <Empty title="No documents" />;

  const sortBy = (field: typeof sort, title: string, direction: 'ascending' | 'descending'): VNode => (
    <th aria-sort={sort === field ? direction : undefined}>
      <button
        onClick={() => {
          setSort(field);
          setOffset(0);
        }}
      >
        {title}
      </button>
    </th>
  );
  return (
    <div class="stack">
      <Problem text={load.error} retry={load.reload} />
      <div class="card scrolls">
        <table>
          <thead>
            <tr>
              <th>Title</th>
              {sortBy('key', 'Key', 'ascending')}
              <th>Language</th>
              {sortBy('updatedAt', 'Updated', 'descending')}
            </tr>
          </thead>
          <tbody>
            {documents.map((document) => (
              <tr key={document.id}>
                <td>
                  <a href={documentLink({ collection, ...document })}>{titleOf(document)}</a>
                </td>
                <td class="muted">{document.key}</td>
                <td class="muted">{document.lang}</td>
                <td class="muted whole">{showTime(document.updatedAt)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <Pager offset={offset} size={PAGE} total={total} onOffset={setOffset} />
    </div>
  );
}
