import { VECTOR_ALGORITHMS } from '@shoal/core';
import { nativeParts } from '../../../../test/support/native.ts';
import { buildIndex, createFaissLock, loadFaiss, VectorIndex } from '../../dist/index.js';

export const addon = (await nativeParts()).faiss.path;
export const lock = createFaissLock();
export const faiss = loadFaiss(addon, lock);

export const INDEXES = VECTOR_ALGORITHMS.filter((algorithm) => algorithm !== 'flat');
export const COMPRESSED = ['pq', 'opq', 'sq', 'bq'];

/** An index over a source, with the means to build what it asks for. */
export function openShard(t, source, options = {}) {
  const parts = { faiss, ...options, folder: options.folder ?? t.testdir() };
  const index = new VectorIndex(parts);
  t.teardown(() => index.close());
  const build = ({ algorithm, metric = 'cosine', parameters }, overrides = {}) => {
    const spec = { algorithm, metric, parameters };
    buildIndex(spec, { ...parts, withSource: (use) => use(source), cancelled: () => false, ...overrides });
    return spec;
  };
  return {
    index,
    folder: parts.folder,
    search: (query) => index.search(source, query),
    stateOf: (algorithm) => index.states(source).find((state) => state.algorithm === algorithm),
    build,
    /** As a worker does it: builds, then has the file loaded. */
    async update(spec, overrides) {
      index.prepare(source, build(spec, overrides));
      await index.loaded();
    },
  };
}

/** The share of the exact hits that an index finds. Throws unless it ran, with as many hits and true scores. */
export function recallOf(shard, queries, exactHits = (query) => shard.search({ ...query, algorithm: 'flat' }).hits) {
  let [found, wanted] = [0, 0];
  for (const query of queries) {
    const exact = exactHits(query);
    const { hits, algorithm } = shard.search(query);
    if (algorithm !== query.algorithm) throw new Error(`${algorithm} ran`);
    if (hits.length < Math.min(query.k, exact.length)) throw new Error(`${hits.length} hits of ${exact.length}`);
    if (hits.some((hit) => query.filter?.has(hit.owner) === false)) throw new Error('a hit does not match the filter');
    const keys = new Set(hits.map((hit) => JSON.stringify(hit)));
    found += exact.filter((hit) => keys.has(JSON.stringify(hit))).length;
    wanted += exact.length;
  }
  return found / wanted;
}
