import { COLLECTION } from '../cluster/searches.js';
import { gatherRounds, median, type AddRound } from '../comparison.js';
import { RunningServer } from '../running-server.js';
import type { SuiteContext } from '../suite.js';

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

/** Needs a server that has not seen these queries, so that no statistics or expansions are cached. */
async function measureRound(server: RunningServer, queries: string[], add: AddRound): Promise<void> {
  const requests = [(query: string): object => ({ query }), ...KINDS.map(({ request }) => request)];
  const times = requests.map((): number[] => []);
  for (const [index, query] of queries.entries()) {
    for (const [kind, request] of requests.entries()) {
      const started = performance.now();
      await server.call('/v1/fts', { collection: COLLECTION, algorithm: 'bm25', limit: 10, ...request(query) });
      // The first third warms the server up.
      if (index >= queries.length / 3) times[kind].push(performance.now() - started);
    }
  }
  for (const [kind, { name }] of KINDS.entries()) {
    const work = `${name}, BM25 top 10 through HTTP, each query asked for the first time`;
    add({ work, unit: 'ms', better: 'lower', peer: 'a plain query' }, median(times[kind + 1]), median(times[0]));
  }
}

/** Fuzzy and prefix queries beside plain ones, through HTTP. */
export async function benchExpansions(context: SuiteContext): Promise<void> {
  const { scratch, rounds, report } = context;
  const [queries, documents] = [context.queries().OR, await context.documents()];
  await gatherRounds(report, async (add) => {
    for (let round = 0; round < rounds; round++) {
      await RunningServer.use({ scratch, flags: [], embedding: false }, async (server) => {
        await server.ingest(COLLECTION, documents);
        await server.settle();
        await measureRound(server, queries, add);
      });
    }
  });
}
