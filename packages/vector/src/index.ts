export { createFaissLock } from './faiss/addon.js';
export { limitFaissThreads, loadFaiss, type Faiss } from './faiss/faiss.js';
export { selfTestFaiss } from './faiss/self-test.js';
export { FAISS_SOURCES } from './faiss/sources.js';
export { buildIndex, type BuildOptions } from './indexes/build-index.js';
export { HNSW } from './indexes/design.js';
export { MemoryIndex } from './memory-index.js';
export type * from './types.js';
export { VectorIndex, type VectorIndexOptions } from './vector-index.js';
