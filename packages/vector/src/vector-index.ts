import { LIMITS, pastLimit, ShoalError, type Metric } from '@shoal/core';
import type { Probe } from './exact/block.js';
import { Matrix } from './exact/matrix.js';
import { scanSource } from './exact/score-entry.js';
import type { Faiss } from './faiss/faiss.js';
import { GraphCache } from './graph/graph-cache.js';
import { graphPath } from './graph/graph-file.js';
import { TopHits } from './top-hits.js';
import type { VectorHit, VectorQuery, VectorResult, VectorSource } from './types.js';

export interface VectorIndexOptions {
  /** For saved graphs. It belongs to one history of entries: empty it when the numbers start again. */
  folder: string;
  faiss: Faiss | undefined;
}

function checkQuery({ vector, k }: VectorQuery, dimensions: number): void {
  if (vector.length !== dimensions) {
    throw new ShoalError(
      'invalid',
      `the query vector has ${vector.length} dimensions, and the collection has ${dimensions}`,
    );
  }
  if (dimensions > LIMITS.dimensions) {
    throw new ShoalError('invalid', pastLimit("the query vector's length", dimensions, 'dimensions'));
  }
  let squares = 0;
  for (let i = 0; i < dimensions; i++) squares += vector[i] * vector[i];
  if (!Number.isFinite(Math.fround(squares))) {
    throw new ShoalError('invalid', 'the query vector holds a number that is not finite, or too large');
  }
  if (!Number.isInteger(k) || k < 0) throw new ShoalError('invalid', `k must be a whole number, not ${k}`);
}

/** Searches one shard's vectors. It lives on one thread, loads nothing before it is needed, and must be closed. */
export class VectorIndex {
  private readonly options: VectorIndexOptions;
  private readonly graphs = new Map<Metric, GraphCache>();
  private dimensions = 0;
  private matrix: Matrix | undefined;
  /** Who needs the matrix: flat searches, and the metrics whose graph it stands in for. */
  private readonly matrixUsers = new Set<Metric | 'flat'>();

  constructor(options: VectorIndexOptions) {
    this.options = options;
  }

  search(source: VectorSource, query: VectorQuery): VectorResult {
    const faiss = query.algorithm === 'hnsw' ? this.options.faiss : undefined;
    if (source.vectorCount === 0 || source.dimensions !== this.dimensions) this.close();
    this.dimensions = source.dimensions;
    if (source.vectorCount > 0) checkQuery(query, source.dimensions);
    if (source.vectorCount === 0 || query.k === 0) return { hits: [], algorithm: faiss ? 'hnsw' : 'flat' };

    const { vector, metric } = query;
    const probe = { vector, metric };
    if (!faiss) {
      this.matrixUsers.add('flat');
      return { hits: this.searchExactly(source, query, probe), algorithm: 'flat' };
    }

    const { graph, needsBuild } = this.cacheOf(metric, faiss).current(source);
    if (!graph) this.matrixUsers.add(metric);
    else if (this.matrixUsers.delete(metric) && this.matrixUsers.size === 0) this.dropMatrix();
    return {
      hits: graph?.search(source, query, probe) ?? this.searchExactly(source, query, probe),
      algorithm: graph ? 'hnsw' : 'flat',
      ...(needsBuild && { build: { metric } }),
    };
  }

  /** Frees all that is resident. A later search loads it again. */
  close(): void {
    this.dropMatrix();
    for (const cache of this.graphs.values()) cache.close();
    this.graphs.clear();
  }

  private searchExactly(source: VectorSource, { k, threshold, filter }: VectorQuery, probe: Probe): VectorHit[] {
    const top = new TopHits(k, threshold);
    if (this.matrixUsers.size === 0) {
      scanSource(source, probe, filter, top);
    } else {
      this.matrix ??= new Matrix(source, 0);
      this.matrix.follow(source);
      this.matrix.search(source, probe, filter, top);
    }
    return top.sorted();
  }

  private cacheOf(metric: Metric, faiss: Faiss): GraphCache {
    const cache = this.graphs.get(metric) ?? new GraphCache(graphPath(this.options.folder, metric), faiss);
    this.graphs.set(metric, cache);
    return cache;
  }

  private dropMatrix(): void {
    this.matrix?.close();
    this.matrix = undefined;
    this.matrixUsers.clear();
  }
}
