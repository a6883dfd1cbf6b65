import { median, type Comparison } from '../comparison.js';
import type { RunningServer } from '../running-server.js';

/** Each query's longest word loses its middle letter. */
function mistype(query: string): string {
  const longest = query.split(' ').reduce((best, word) => (word.length > best.length ? word : best));
  const middle = longest.length >> 1;
  return query.replace(longest, longest.slice(0, middle) + longest.slice(middle + 1));
}

/** As it stands when four letters of its last word have been typed. */
function cutShort(query: string): string {
  return `${query.slice(0, query.lastIndexOf(' ') + 5)}*`;
}

const KINDS = [
  { name: 'fuzzy 1', request: (query: string) => ({ query: mistype(query), fuzzy: 1 }) },
  { name: 'fuzzy 2', request: (query: string) => ({ query: mistype(query), fuzzy: 2 }) },
  { name: 'prefix', request: (query: string) => ({ query: cutShort(query) }) },
];

/** Fuzzy and prefix queries beside plain ones, through HTTP. */
export class ExpansionBench {
  readonly comparisons: Comparison[] = KINDS.map(({ name }) => ({
    work: `${name}, BM25 top 10 through HTTP, each query asked for the first time`,
    unit: 'µs',
    better: 'lower',
    peer: 'a plain query',
    shoal: [],
    theirs: [],
  }));

  /** Needs a server that has not seen these queries, so that no statistics or expansions are cached. */
  async addRound(server: RunningServer, queries: string[]): Promise<void> {
    const requests = [(query: string): object => ({ query }), ...KINDS.map(({ request }) => request)];
    const times = requests.map((): number[] => []);
    for (const [index, query] of queries.entries()) {
      for (const [kind, request] of requests.entries()) {
        const started = performance.now();
        await server.call('/v1/fts', { collection: 'bench', algorithm: 'bm25', limit: 10, ...request(query) });
        // The first third warms the server up.
        if (index >= queries.length / 3) times[kind].push(1000 * (performance.now() - started));
      }
    }
    for (const [kind, { shoal, theirs }] of this.comparisons.entries()) {
      shoal.push(median(times[kind + 1]));
      theirs.push(median(times[0]));
    }
  }
}
