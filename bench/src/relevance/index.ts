import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { RunningServer } from '../running-server.js';
import { ndcgAt10, type JudgedSet } from './judged-set.js';

export interface Relevance {
  search: string;
  ndcg: number;
  /** Queries whose hits or scores differ between 1 shard and 4. */
  differing: number;
}

/** Each with its default settings. */
const SEARCHES = [
  { search: 'TF-IDF', path: '/v1/fts', options: { algorithm: 'tfidf', limit: 10 } },
  { search: 'BM25', path: '/v1/fts', options: { algorithm: 'bm25', limit: 10 } },
  { search: 'vectors', path: '/v1/vector-search', options: { topK: 10 } },
  { search: 'hybrid, alpha', path: '/v1/hybrid-search', options: { strategy: 'alpha' } },
  { search: 'hybrid, RRF', path: '/v1/hybrid-search', options: { strategy: 'rrf' } },
];

interface Ranked {
  key: string;
  score: number | undefined;
}

async function waitForEmbeddings(server: RunningServer): Promise<void> {
  for (;;) {
    type Stats = { collections: { judged: { pending_documents: number; error?: string } } };
    const { pending_documents: pending, error } = (await server.call<Stats>('/v1/vector-stats')).collections.judged;
    if (error) throw new Error(error);
    if (pending === 0) return;
    await sleep(1000);
  }
}

/** For each search, for each query, its hits. */
function runAll(scratch: string, set: JudgedSet, shards: number): Promise<Ranked[][][]> {
  const flags = ['--workers', String(Math.min(shards, 2)), '--shards', String(shards)];
  return RunningServer.use({ scratch, flags, embedding: true }, async (server) => {
    await server.ingest('judged', set.documents);
    await waitForEmbeddings(server);
    const runs: Ranked[][][] = [];
    for (const { path, options } of SEARCHES) {
      const run: Ranked[][] = [];
      for (const { text: query } of set.queries) {
        type Reply = { results: { document: { key: string }; score?: number; combinedScore?: number }[] };
        const { results } = await server.call<Reply>(path, { collection: 'judged', query, ...options });
        run.push(
          results.map(({ document, score, combinedScore }) => ({ key: document.key, score: score ?? combinedScore })),
        );
      }
      runs.push(run);
    }
    return runs;
  });
}

/** Loads and embeds a judged set twice, on 1 shard and on 4, and asks every query every way. */
export async function benchRelevance(scratch: string, set: JudgedSet): Promise<Relevance[]> {
  const [single, sharded] = [await runAll(scratch, set, 1), await runAll(scratch, set, 4)];
  return SEARCHES.map(({ search }, way) => {
    const keys = sharded[way].map((hits) => hits.map(({ key }) => key));
    const sum = set.queries.reduce((total, query, index) => total + ndcgAt10(keys[index], query), 0);
    const differing = sharded[way].filter((hits, index) => !isDeepStrictEqual(hits, single[way][index])).length;
    return { search, ndcg: sum / set.queries.length, differing };
  });
}
