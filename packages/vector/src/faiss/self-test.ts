import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runAtOnce } from '../indexes/steps.js';
import { createFaissLock, type Extensions } from './addon.js';
import type { FaissIndex } from './faiss-index.js';
import { loadFaiss, type Faiss, type FaissMetric } from './faiss.js';

const DIMENSIONS = 83;
const COUNT = 64;

function sample(seed: number, dimensions: number): Float32Array {
  return Float32Array.from({ length: dimensions }, (_, i) => Math.sin((seed + 1) * (i + 1) * 12.9898));
}

const TERMS = { innerProduct: (x: number, y: number) => x * y, l2: (x: number, y: number) => -((x - y) ** 2) };

function closeness(metric: FaissMetric, x: Float32Array, y: Float32Array): number {
  return x.reduce((sum, value, i) => sum + TERMS[metric](value, y[i]), 0);
}

function testKernels(extensions: Extensions): void {
  for (let dimensions = 1; dimensions <= 160; dimensions++) {
    const [x, y] = [sample(1, dimensions), sample(2, dimensions)];
    const { callsFromFaiss, variants } = extensions.kernels(x, y);
    if (callsFromFaiss === 0) throw new Error("faiss uses its own distance kernels instead of Shoal's");
    for (const { name, innerProduct, squaredDistance } of variants) {
      const error =
        Math.abs(innerProduct - closeness('innerProduct', x, y)) + Math.abs(squaredDistance + closeness('l2', x, y));
      if (!(error < 1e-3)) throw new Error(`the ${name} kernels are off by ${error} at ${dimensions} dimensions`);
    }
  }
}

/** Each is trained or set up to find the nearest of so few vectors for certain. */
function createEach(faiss: Faiss, metric: FaissMetric, all: Float32Array): Record<string, FaissIndex> {
  const hnsw = faiss.createHnsw(DIMENSIONS, metric, { m: 16, efConstruction: 200, efSearch: 100 });
  // faiss's own training would take seconds.
  if (!faiss.extensions) return { hnsw };
  const ivf = faiss.createIvf(DIMENSIONS, metric, { lists: 4, nprobe: 4 });
  const opq = faiss.createPq(DIMENSIONS, metric, 8, true);
  ivf.train(all, 4, () => false);
  opq.train(all, 256, () => false);
  return { hnsw, ivf, opq };
}

function testIndexes(faiss: Faiss, metric: FaissMetric, path: string): void {
  // Lengths differ, so that the two metrics disagree.
  const vectors = Array.from({ length: COUNT }, (_, i) => sample(i, DIMENSIONS).map((value) => value * (1 + (i % 4))));
  const all = Float32Array.from(vectors.flatMap((vector) => [...vector]));
  const query = vectors[5].map((value, i) => value + vectors[7][i] * 0.4);
  const scores = vectors.map((vector) => closeness(metric, query, vector));
  const expected = scores.indexOf(Math.max(...scores));
  for (const [name, built] of Object.entries(createEach(faiss, metric, all))) {
    built.add(all);
    built.write(path);
    const [found] = runAtOnce(faiss.read(path, DIMENSIONS, false)).nearest(query, COUNT, COUNT);
    if (found !== expected)
      throw new Error(`a saved ${name} index found vector ${found} by ${metric}, not ${expected}`);
  }
}

/** Throws with the cause. A broken addon can also end the process, so run this in one of its own. */
export function selfTestFaiss(addonPath: string): void {
  const faiss = loadFaiss(addonPath, createFaissLock());
  if (faiss.extensions) testKernels(faiss.extensions);
  const folder = mkdtempSync(join(tmpdir(), 'shoal-faiss-'));
  try {
    testIndexes(faiss, 'innerProduct', join(folder, 'index'));
    testIndexes(faiss, 'l2', join(folder, 'index'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
