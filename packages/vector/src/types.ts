import type { IndexParameters, IndexSpec, Metric, VectorAlgorithm } from '@shoal/core';

/**
 * One document's vectors. `entry` numbers only grow (from 1) and are never reused; an entry is immutable until it is
 * removed. `owner` (an integer up to 2^53) names the document, and has at most one live entry.
 */
export interface VectorEntry {
  entry: number;
  owner: number;
  /** Chunks × dimensions. Valid only until the source's next read. */
  vectors: Float32Array;
}

/** A consistent snapshot of the float32 truth. Each one passed to an index is at least as new as the one before. */
export interface VectorSource {
  /** Changes when all vectors are replaced at once, as by another model's. Entries and removals may then start again. */
  readonly generation: number;
  readonly dimensions: number;
  /** Live chunks. */
  readonly vectorCount: number;
  readonly lastEntry: number;
  /** The count of removals ever. */
  readonly lastRemoval: number;
  /** The live ones, ascending. */
  entriesAfter(entry: number): Iterable<VectorEntry>;
  /** Undefined once removed. */
  read(entry: number): VectorEntry | undefined;
  entryOf(owner: number): number | undefined;
  /** Entries removed after the given count of removals; undefined when the journal no longer reaches that far back. */
  removalsAfter(removal: number): Iterable<number> | undefined;
}

export interface OwnerFilter {
  /** Matching documents. */
  readonly size: number;
  /** All documents. */
  readonly total: number;
  has(owner: number): boolean;
  /** Each matching document once, in any order. */
  owners(): Iterable<number>;
}

export interface VectorQuery {
  vector: Float32Array;
  k: number;
  metric: Metric;
  algorithm: VectorAlgorithm;
  /** Hits below it are left out. */
  threshold: number;
  filter?: OwnerFilter;
  parameters?: IndexParameters;
}

/** A document, scored by its best chunk (the first of equals). The score is a float32 value. */
export interface VectorHit {
  owner: number;
  chunk: number;
  score: number;
}

export interface VectorResult {
  /** The best k and every document tied with the k-th: best first, then by owner. */
  hits: VectorHit[];
  /** The one that ran. */
  algorithm: VectorAlgorithm;
  /**
   * Set when an index should be built or brought up to date, off this thread. Every search repeats it until that is
   * done, so run one build at a time for each folder.
   */
  build?: IndexSpec;
}
