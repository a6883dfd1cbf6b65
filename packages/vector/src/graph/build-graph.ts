import { mkdirSync } from 'node:fs';
import type { Metric } from '@shoal/core';
import { chunksOf } from '../exact/score-entry.js';
import type { Faiss } from '../faiss/faiss.js';
import { RowTable } from '../row-table.js';
import type { GraphBuild, VectorSource } from '../types.js';
import { graphPath, loadGraph, removeUnfinished, saveGraph, type SavedGraph } from './graph-file.js';
import { NodeTable } from './node-table.js';
import { FAISS_METRICS, HNSW, toGraphSpace, upkeepOf } from './policy.js';

export interface BuildOptions {
  folder: string;
  faiss: Faiss;
  /** Opens a snapshot for the length of the call. Each is used only to copy one batch. */
  withSource: <T>(use: (source: VectorSource) => T) => T;
  /** Asked before each batch. Once it is true the build returns, and saves nothing. */
  cancelled: () => boolean;
}

/** About a tenth of a second of faiss's work. */
function batchRows(dimensions: number): number {
  return Math.min(256, Math.ceil(100_000 / dimensions));
}

/** Appends the next entries to the tables, and returns the new nodes. A long document can be more than a batch. */
function readBatch(source: VectorSource, { rows, nodes }: SavedGraph, metric: Metric): Float32Array {
  const { dimensions } = source;
  rows.followRemovals(source);
  const first = rows.count;
  const added: Float32Array[] = [];
  let reached = source.lastEntry;
  for (const entry of source.entriesAfter(rows.lastEntry)) {
    rows.append(entry.entry, entry.owner, chunksOf(entry, dimensions));
    const vectors = toGraphSpace(entry.vectors, dimensions, metric);
    for (let at = 0; at < vectors.length; at += dimensions) {
      const vector = vectors.subarray(at, at + dimensions);
      if (nodes.append(vector, metric)) added.push(vector);
    }
    if (rows.count - first < batchRows(dimensions)) continue;
    reached = entry.entry;
    break;
  }
  rows.lastEntry = reached;
  const batch = new Float32Array(added.length * dimensions);
  added.forEach((vector, i) => batch.set(vector, i * dimensions));
  return batch;
}

/** False when it was cancelled. */
function extend(graph: SavedGraph, lastEntry: number, metric: Metric, options: BuildOptions): boolean {
  const { hnsw, rows } = graph;
  const step = batchRows(hnsw.dimensions) * hnsw.dimensions;
  while (rows.lastEntry < lastEntry) {
    if (options.cancelled()) return false;
    const batch = options.withSource((source) => readBatch(source, graph, metric));
    for (let at = 0; at < batch.length; at += step) {
      if (at > 0 && options.cancelled()) return false;
      hnsw.add(batch.subarray(at, at + step));
    }
  }
  return !options.cancelled();
}

/**
 * Makes the saved graph fit the source: builds it, extends it, or leaves it when it is good enough already. Runs off
 * the search thread, whose `VectorIndex` finds the new file by itself.
 */
export function buildGraph({ metric }: GraphBuild, options: BuildOptions): void {
  const { folder, faiss, withSource } = options;
  if (options.cancelled()) return;
  const start = withSource(({ dimensions, vectorCount, lastEntry, lastRemoval }) => ({
    dimensions,
    vectorCount,
    lastEntry,
    lastRemoval,
  }));
  if (start.vectorCount === 0) return;
  const path = graphPath(folder, metric);
  mkdirSync(folder, { recursive: true });
  removeUnfinished(path);

  const saved = loadGraph(path, faiss, start);
  if (typeof saved !== 'string') {
    try {
      const upkeep = withSource((source) => {
        saved.rows.followRemovals(source);
        return upkeepOf(saved.rows, source);
      });
      if (upkeep === 'extend' && extend(saved, start.lastEntry, metric, options)) saveGraph(path, saved);
      if (upkeep !== 'rebuild') return;
    } finally {
      saved.hnsw.release();
    }
  }

  const hnsw = faiss.createHnsw(start.dimensions, FAISS_METRICS[metric], HNSW);
  try {
    const fresh = {
      hnsw,
      rows: new RowTable({ lastEntry: 0, lastRemoval: start.lastRemoval }),
      nodes: new NodeTable(),
    };
    if (extend(fresh, start.lastEntry, metric, options)) saveGraph(path, fresh);
  } finally {
    hnsw.release();
  }
}
