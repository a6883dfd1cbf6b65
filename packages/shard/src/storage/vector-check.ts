import type { Hash } from 'node:crypto';
import type { VectorCounts } from '@shoal/core';
import { generationsOf, tablesOf, type Generation } from './generations.js';
import type { ShardState } from './records.js';
import type { Tables } from './shard-store.js';
import type { ReadAt } from './table.js';
import { VectorTable } from './vector-table.js';

const MOST_PROBLEMS = 10;

/** What a verification gathers. */
export interface VectorFindings {
  counts: VectorCounts;
  vectors: Hash;
  problems: string[];
}

/** Pairs one document with its vectors in each generation. It counts those of the current one. */
export function checkVectors(
  tables: Tables,
  state: ShardState,
  at: ReadAt,
  serial: number,
  found: VectorFindings,
): void {
  const check = (generation: Generation, counts: VectorCounts): void => {
    const { pending, embeddings } = tablesOf(tables, generation);
    if (pending.bytes(serial, at)) counts.pending++;
    const embedding = embeddings.get(serial, at);
    if (embedding?.error !== undefined) counts.unembeddable++;
    if (embedding?.entry === undefined) return;
    const stored = new VectorTable(tables, generation, at).read(embedding.entry);
    if (stored?.owner === serial && stored.vectors.length === embedding.chunks * generation.dimensions) {
      found.vectors.update(`${serial}:`).update(stored.vectors);
      counts.embedded++;
      counts.vectors += embedding.chunks;
    } else if (found.problems.length < MOST_PROBLEMS) found.problems.push(`document ${serial} has lost its vectors`);
  };
  for (const each of generationsOf(state)) check(each, each === state ? found.counts : { ...found.counts });
}
