import { ShoalError } from '@shoal/core';
import type { TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorEntry, VectorSource } from '../types.js';
import { Arena, SLOT_FLOATS, type Slot } from './arena.js';
import { Block, rowsPerBlock, type Probe } from './block.js';

let staging: Slot | undefined;

export function chunksOf({ entry, vectors }: VectorEntry, dimensions: number): number {
  const chunks = vectors.length / dimensions;
  if (Number.isInteger(chunks)) return chunks;
  throw new ShoalError('damaged', `vector entry ${entry} has ${vectors.length} numbers, for ${dimensions} dimensions`);
}

/** Offers a document that is not resident, and returns its score: the one that a flat scan gives. */
export function offerEntry(entry: VectorEntry, probe: Probe, top: TopHits): number {
  const dimensions = probe.vector.length;
  const chunks = chunksOf(entry, dimensions);
  const capacity = rowsPerBlock(dimensions);
  staging ??= { arena: new Arena(1), start: SLOT_FLOATS };
  const block = new Block(staging, dimensions);
  let best = -Infinity;
  let bestChunk = 0;
  for (let first = 0; first < chunks; first += capacity) {
    const count = Math.min(capacity, chunks - first);
    for (let row = 0; row < count; row++) {
      const at = (first + row) * dimensions;
      block.write(row, chunks === 1 ? entry.vectors : entry.vectors.subarray(at, at + dimensions));
    }
    const scores = block.score(probe, 0, count);
    for (let row = 0; row < count; row++) {
      if (scores[row] <= best) continue;
      best = scores[row];
      bestChunk = first + row;
    }
  }
  if (chunks > 0) top.offer(entry.owner, bestChunk, best);
  return best;
}

/** An exact search of the entries after one, which keeps nothing resident. */
export function scanSource(
  source: VectorSource,
  after: number,
  probe: Probe,
  filter: OwnerFilter | undefined,
  top: TopHits,
): void {
  if (filter && after === 0 && 2 * filter.size < filter.total) {
    for (const owner of filter.owners()) {
      const number = source.entryOf(owner);
      const entry = number === undefined ? undefined : source.read(number);
      if (entry) offerEntry(entry, probe, top);
    }
  } else {
    for (const entry of source.entriesAfter(after))
      if (!filter || filter.has(entry.owner)) offerEntry(entry, probe, top);
  }
}
