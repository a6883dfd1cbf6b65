import { rmSync } from 'node:fs';
import { workerData } from 'node:worker_threads';
import { buildIndex, loadFaiss, VectorIndex } from '../../dist/index.js';
import { MemorySource, query, randomVectors } from './memory-source.js';

// Builds a graph of the same vectors again and again, and searches each.
const { addon, lock, folder, count, dimensions, rounds } = workerData;
const faiss = loadFaiss(addon, lock);
const vectors = randomVectors(count, dimensions);
const source = new MemorySource(dimensions, vectors);
for (let round = 0; round < rounds; round++) {
  rmSync(folder, { recursive: true, force: true });
  buildIndex(
    { algorithm: 'hnsw', metric: 'cosine' },
    { folder, faiss, withSource: (use) => use(source), cancelled: () => false },
  );
  const index = new VectorIndex({ folder, faiss });
  const { hits, algorithm } = index.search(source, query(vectors[3], { algorithm: 'hnsw' }));
  if (algorithm !== 'hnsw' || hits[0].owner !== 3) throw new Error(`${algorithm} found ${hits[0].owner}`);
  index.close();
}
