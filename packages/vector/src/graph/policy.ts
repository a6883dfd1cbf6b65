import type { Metric } from '@shoal/core';
import type { FaissMetric } from '../faiss/faiss.js';
import type { HnswParameters } from '../faiss/hnsw.js';
import type { RowTable } from '../row-table.js';
import type { VectorSource } from '../types.js';

export const HNSW: HnswParameters = { m: 16, efConstruction: 200, efSearch: 100 };

export const FAISS_METRICS: Record<Metric, FaissMetric> = {
  cosine: 'innerProduct',
  dot_product: 'innerProduct',
  euclidean: 'l2',
};

/** Extending a graph rewrites its file, so the tail must be worth it: both this many vectors, and this share. */
const LEAST_TAIL = 1024;
const TAIL_SHARE = 1 / 32;
const MOST_REMOVED = 1 / 4;

/** What a graph needs, given rows that have followed the source's removals. */
export function upkeepOf(rows: RowTable, source: VectorSource): 'none' | 'extend' | 'rebuild' {
  if (rows.removed > rows.count * MOST_REMOVED) return 'rebuild';
  return source.vectorCount - rows.live > Math.max(LEAST_TAIL, rows.count * TAIL_SHARE) ? 'extend' : 'none';
}

/** A copy of the vectors as the metric's graph holds them: cosine is the inner product of unit vectors. */
export function toGraphSpace(vectors: Float32Array, dimensions: number, metric: Metric): Float32Array {
  const copy = vectors.slice();
  if (metric !== 'cosine') return copy;
  for (let start = 0; start < copy.length; start += dimensions) {
    let squares = 0;
    for (let i = start; i < start + dimensions; i++) squares += copy[i] * copy[i];
    const scale = squares > 0 ? 1 / Math.sqrt(squares) : 1;
    for (let i = start; i < start + dimensions; i++) copy[i] *= scale;
  }
  return copy;
}
