import { nativeParts } from '../../../../test/support/native.ts';
import { buildGraph, createFaissLock, loadFaiss, VectorIndex } from '../../dist/index.js';

export const addon = (await nativeParts()).faiss.path;
export const lock = createFaissLock();
export const faiss = loadFaiss(addon, lock);

/** An index over a source, with the means to build its graphs. */
export function openShard(t, source, options = {}) {
  const parts = { folder: options.folder ?? t.testdir(), faiss: options.faiss ?? faiss };
  const index = new VectorIndex(parts);
  t.teardown(() => index.close());
  return {
    folder: parts.folder,
    search: (query) => index.search(source, query),
    build: (metric = 'cosine', overrides = {}) =>
      buildGraph({ metric }, { ...parts, withSource: (use) => use(source), cancelled: () => false, ...overrides }),
  };
}

/** The share of the exact hits that the graph finds. Throws unless the graph ran, with as many hits and true scores. */
export function recallOf(shard, queries) {
  let [found, wanted] = [0, 0];
  for (const query of queries) {
    const exact = shard.search({ ...query, algorithm: 'flat' }).hits;
    const { hits, algorithm } = shard.search({ ...query, algorithm: 'hnsw' });
    if (algorithm !== 'hnsw') throw new Error(`${algorithm} ran`);
    if (hits.length < Math.min(query.k, exact.length)) throw new Error(`${hits.length} hits of ${exact.length}`);
    if (hits.some((hit) => query.filter?.has(hit.owner) === false)) throw new Error('a hit does not match the filter');
    const keys = new Set(hits.map((hit) => JSON.stringify(hit)));
    found += exact.filter((hit) => keys.has(JSON.stringify(hit))).length;
    wanted += exact.length;
  }
  return found / wanted;
}
