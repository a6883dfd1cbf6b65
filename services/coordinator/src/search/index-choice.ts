import { needsFaiss } from '@shoal/core';
import type { Collection, IndexParameters, NativeParts, Settings, VectorAlgorithm } from '@shoal/core';

/** With no algorithm named anywhere, a collection of more vectors than this is searched through graphs. */
const MOST_FOR_FLAT = 100_000;
/** `rescore` is stated for this many hits. */
const USUAL_HITS = 10;

export function algorithmForSize(vectors: number): VectorAlgorithm {
  return vectors > MOST_FOR_FLAT ? 'hnsw' : 'flat';
}

/** Settles which vector index a search runs on, and how: by the request, then the collection, then the settings. */
export class IndexChoice {
  private readonly settings: Settings;
  private readonly native: NativeParts;

  constructor(settings: Settings, native: NativeParts) {
    this.settings = settings;
    this.native = native;
  }

  /** Undefined leaves it to the collection's size. */
  algorithm({ vectorIndex }: Collection, requested: VectorAlgorithm | undefined): VectorAlgorithm | undefined {
    const named = requested ?? vectorIndex?.algorithm ?? this.settings.vectorDefaultAlgorithm;
    return named === 'auto' ? undefined : named;
  }

  parameters({ vectorIndex = {} }: Collection, algorithm: VectorAlgorithm): IndexParameters {
    if (algorithm !== 'bq') return vectorIndex;
    return { ...vectorIndex, rescore: vectorIndex.rescore ?? USUAL_HITS * this.settings.vectorBqRerankFactor };
  }

  /** For a reply, when some shard was asked for an index and scanned instead. */
  fallbackWarning(algorithm: VectorAlgorithm): string {
    const { faiss } = this.native;
    const reason =
      needsFaiss(algorithm) && 'missing' in faiss
        ? faiss.missing
        : `their ${algorithm} indexes are being built or loaded`;
    return `shards were scanned exactly instead: ${reason}`;
  }
}
