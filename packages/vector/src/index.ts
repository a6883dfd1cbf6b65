export { createFaissLock } from './faiss/addon.js';
export { limitFaissThreads, loadFaiss, type Faiss } from './faiss/faiss.js';
export { selfTestFaiss } from './faiss/self-test.js';
export { FAISS_SOURCES } from './faiss/sources.js';
export { buildGraph, type BuildOptions } from './graph/build-graph.js';
export { HNSW } from './graph/policy.js';
export type * from './types.js';
export { VectorIndex, type VectorIndexOptions } from './vector-index.js';
