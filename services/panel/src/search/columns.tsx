import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { showDuration } from '../parts/figures.js';
import { Pending, Warnings } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import { HitCard } from './hit-card.js';
import { byBoth, byKeyword, byVector, type Ranking, type Search } from './searches.js';

const PAGE = 10;
const MOST = 100;
const KINDS = ['Keyword', 'Vector', 'Hybrid'] as const;

interface ColumnProps {
  kind: (typeof KINDS)[number];
  about: string;
  collection: string;
  /** Undefined where the search cannot be made. */
  find: ((limit: number, signal: AbortSignal) => Promise<Ranking>) | undefined;
  inputs: unknown[];
  /** On a narrow screen, the one that shows. */
  chosen: string;
  pointed: string | undefined;
  onPoint: (id: string | undefined) => void;
}

function Column({ kind, about, find, inputs, chosen, ...shared }: ColumnProps): VNode {
  const asked = JSON.stringify(inputs);
  const [more, setMore] = useState({ asked, limit: PAGE });
  const limit = more.asked === asked ? more.limit : PAGE;
  const load = useLoad(async (signal) => find?.(limit, signal), [asked, limit]);
  const ranking = load.error ? undefined : load.value;
  const scale = kind === 'Keyword' ? (ranking?.hits[0]?.score ?? 1) : 1;
  return (
    <section
      class={`card column ${kind.toLowerCase()}`}
      data-chosen={kind === chosen}
      aria-label={`${kind} results`}
      aria-busy={load.busy}
    >
      <header>
        <h2 class="key">{kind}</h2>
        <small>{about}</small>
        <small>{ranking?.durationMs !== undefined && showDuration(ranking.durationMs)}</small>
      </header>
      {!find && <p class="none">This server has no embedding model, so it cannot search a text by its meaning.</p>}
      {find && !ranking && <Pending load={load} />}
      <Warnings texts={ranking?.warnings} />
      {ranking?.hits.length === 0 && <p class="none">Nothing found.</p>}
      <ol>
        {ranking?.hits.map((hit, at) => (
          <HitCard key={hit.document.id} hit={hit} rank={at + 1} scale={scale} {...shared} />
        ))}
      </ol>
      {ranking?.hasMore && limit < MOST && (
        <button class="quiet" onClick={() => setMore({ asked, limit: limit + PAGE })}>
          Show more
        </button>
      )}
    </section>
  );
}

interface ColumnsProps {
  search: Search;
  alpha: number;
  /** Without an embedding model there is only the first column. */
  hasModel: boolean;
  /** It changes as documents are embedded, and so repeats the searches that they change. */
  embedded: number | undefined;
}

export function Columns({ search, alpha, hasModel, embedded }: ColumnsProps): VNode {
  const [pointed, onPoint] = useState<string>();
  const [chosen, setChosen] = useState(hasModel ? 'Hybrid' : 'Keyword');
  const shared = { collection: search.collection, chosen, pointed, onPoint };
  return (
    <div class="results">
      <div class="switch" role="group" aria-label="Kind of search">
        {KINDS.map((kind) => (
          <button key={kind} aria-pressed={kind === chosen} onClick={() => setChosen(kind)}>
            {kind}
          </button>
        ))}
      </div>
      <div class="columns">
        <Column
          kind="Keyword"
          about={search.algorithm}
          find={(limit, signal) => byKeyword(search, limit, signal)}
          inputs={[search]}
          {...shared}
        />
        <Column
          kind="Vector"
          about="cosine"
          find={hasModel ? (limit, signal) => byVector(search, limit, signal) : undefined}
          inputs={[search.collection, search.query, search.filterMeta, embedded]}
          {...shared}
        />
        <Column
          kind="Hybrid"
          about={`α ${alpha.toFixed(2)}`}
          find={hasModel ? (limit, signal) => byBoth(search, alpha, limit, signal) : undefined}
          inputs={[search, alpha, embedded]}
          {...shared}
        />
      </div>
    </div>
  );
}
