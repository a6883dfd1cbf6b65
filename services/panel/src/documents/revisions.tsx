import type { Replies } from '@shoal/client';
import { diffWordsWithSpace } from 'diff';
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { showTime } from '../parts/figures.js';
import { ActionButton, Check } from '../parts/forms.js';
import { Badge, Empty, Pending, Problem } from '../parts/notices.js';
import { Pager } from '../parts/pager.js';
import { useLoad } from '../parts/requests.js';
import { documentLink, go, type DocumentName } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';
import { pairsOf } from './document.js';
import { Markdown } from './markdown.js';

type Revision = NonNullable<Replies['listRevisions']['revisions']>[number];

const PAGE = 10;
const COMPARE_MS = 500;

function sourceOf({ meta = {}, contentMd = '' }: Revision): string {
  const lines = pairsOf(meta).map(([name, value]) => `${name}: ${value}\n`);
  return lines.length > 0 ? `${lines.join('')}\n${contentMd}` : contentMd;
}

function Changes({ from, to }: { from: Revision; to: Revision }): VNode {
  const changes = useMemo(() => diffWordsWithSpace(sourceOf(from), sourceOf(to), { timeout: COMPARE_MS }), [from, to]);
  if (!changes) return <p class="muted">These versions differ too much to compare.</p>;
  return (
    <pre class="changes">
      {changes.map(({ added, removed, value }) => (added ? <ins>{value}</ins> : removed ? <del>{value}</del> : value))}
    </pre>
  );
}

export function Revisions({ name, version }: { name: DocumentName; version: number }): VNode {
  const { writable } = useSession();
  const [offset, setOffset] = useState(0);
  const [chosen, setChosen] = useState<number>();
  const [compare, setCompare] = useState(true);
  // One more, to compare the page's last with.
  const load = useLoad((signal) => shoal.listRevisions({ ...name, offset, limit: PAGE + 1 }, { signal }), [offset]);
  if (!load.value) return <Pending load={load} />;
  const { revisions, total } = load.value;
  if (!revisions) return <Empty title="No revisions are kept">Each save from here on makes one.</Empty>;

  const listed = revisions.slice(0, PAGE);
  const shown = listed.find((each) => each.version === chosen) ?? listed[0];
  const before = revisions.at(revisions.indexOf(shown) + 1);
  const restore = async (): Promise<void> => {
    await shoal.restoreRevision({ ...name, version: shown.version, ifVersion: version });
    go(documentLink(name));
  };

  return (
    <div class="with-aside">
      <div class="card page stack">
        <div class="actions spread">
          <h2>Version {shown.version}</h2>
          {before && (
            <Check checked={compare} onValue={setCompare}>
              Changes since version {before.version}
            </Check>
          )}
          {writable && shown.version !== version && <ActionButton work={restore}>Restore this version</ActionButton>}
        </div>
        {before && compare ? <Changes from={before} to={shown} /> : <Markdown text={shown.contentMd ?? ''} />}
      </div>
      <aside class="stack">
        <Problem text={load.error} retry={load.reload} />
        <div class="card versions">
          {listed.map((each) => (
            <button
              key={each.version}
              class="quiet"
              aria-pressed={each === shown}
              onClick={() => setChosen(each.version)}
            >
              <b>Version {each.version}</b>
              {each.version === version && <Badge tone="good">current</Badge>}
              <small>{showTime(each.updatedAt)}</small>
            </button>
          ))}
        </div>
        <Pager offset={offset} size={PAGE} total={total} onOffset={setOffset} />
      </aside>
    </div>
  );
}
