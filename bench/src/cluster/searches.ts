import type { HttpServer } from '../http-server.js';

export const COLLECTION = 'bench';

/** Queries that were asked one at a time. The peers that run in Node answer in this form too. */
export interface TimedSearches {
  milliseconds: number[];
  /** The hits of each query. */
  keys: string[][];
}

export interface SearchReply {
  results: { document: { key: string; contentMd: string } }[];
  warnings?: string[];
}

/** BM25, as the peers score, for the top 10 with their documents. */
export function searchKeywords(server: HttpServer, query: string): Promise<SearchReply> {
  return server.call('/v1/fts', { collection: COLLECTION, query, algorithm: 'bm25', limit: 10 });
}

/** Each time runs from making the request to having parsed the reply. */
export async function timeEach<Query>(
  queries: Query[],
  search: (query: Query) => Promise<SearchReply>,
): Promise<TimedSearches> {
  const run: TimedSearches = { milliseconds: [], keys: [] };
  for (const query of queries) {
    const started = performance.now();
    const { results, warnings } = await search(query);
    run.milliseconds.push(performance.now() - started);
    if (warnings?.length) throw new Error(`a search warned: ${warnings.join('; ')}`);
    if (results.some(({ document }) => !document.contentMd)) throw new Error('a hit lacks its document');
    run.keys.push(results.map(({ document }) => document.key));
  }
  return run;
}
