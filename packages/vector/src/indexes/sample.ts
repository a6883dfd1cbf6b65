import { chunksOf } from '../exact/score-entry.js';
import type { VectorSource } from '../types.js';
import { toIndexSpace, type Design } from './design.js';

/** Vectors read under one snapshot. */
const BATCH = 4096;

/** In no particular order, and as the index holds them. */
export interface Sample {
  vectors: Float32Array;
  /** The entry of each. */
  entries: number[];
}

/**
 * Up to `size` of the vectors up to an entry, each as likely as any other (Vitter's algorithm R). The same vectors in
 * the same order give the same sample.
 */
export function sampleOf(
  { dimensions, metric }: Design,
  size: number,
  lastEntry: number,
  withSource: (use: (source: VectorSource) => number) => number,
): Sample {
  const vectors = new Float32Array(size * dimensions);
  const entries: number[] = [];
  let state = 0x9e3779b9;
  let seen = 0;
  const take = (vector: Float32Array, entry: number): void => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    const place = Math.floor(((state >>> 0) / 2 ** 32) * ++seen);
    if (place >= size) return;
    // While there is room the one that it displaces moves to the end, which shuffles the sample.
    if (seen <= size && place < entries.length) {
      vectors.copyWithin(entries.length * dimensions, place * dimensions, (place + 1) * dimensions);
      entries.push(entries[place]);
    }
    vectors.set(toIndexSpace(vector, dimensions, metric), place * dimensions);
    entries[place] = entry;
  };

  for (let reached = size > 0 ? 0 : lastEntry; reached < lastEntry;) {
    reached = withSource((source) => {
      const until = seen + BATCH;
      for (const each of source.entriesAfter(reached)) {
        const chunks = chunksOf(each, dimensions);
        for (let at = 0; at < chunks * dimensions; at += dimensions) {
          take(each.vectors.subarray(at, at + dimensions), each.entry);
        }
        if (seen >= until) return each.entry;
      }
      return lastEntry;
    });
  }
  return { vectors: vectors.subarray(0, entries.length * dimensions), entries };
}
