import type { Metric } from '@shoal/core';
import { FLOAT_BYTES, QUERY_AT, SCORES_AT, SLOT_FLOATS, type Slot } from './arena.js';

export const METRIC_CODES: Record<Metric, number> = { cosine: 0, dot_product: 1, euclidean: 2 };

/** What rows are scored against. Arenas recognise it by identity, so make a new one for each search. */
export interface Probe {
  readonly vector: Float32Array;
  readonly metric: Metric;
}

function paddedToWords(dimensions: number): number {
  return (dimensions + 3) & ~3;
}

export function rowsPerBlock(dimensions: number): number {
  return Math.floor(SLOT_FLOATS / (paddedToWords(dimensions) + 1));
}

/** Some rows of a matrix, in one slot. */
export interface RowBlock {
  readonly slot: Slot;
  write(row: number, vector: Float32Array): void;
  copy(row: number, from: this, fromRow: number): void;
  /** A number for each of `count` rows from `first` on, higher being closer: a view of the arena, until its next use. */
  score(probe: Probe, first: number, count: number): Float32Array;
}

/** A slot laid out as padded rows, followed by their squared norms. Its scores are the ones that searches return. */
export class Block implements RowBlock {
  readonly slot: Slot;
  private readonly dimensions: number;
  private readonly stride: number;
  private readonly normsAt: number;

  constructor(slot: Slot, dimensions: number) {
    this.slot = slot;
    this.dimensions = dimensions;
    this.stride = paddedToWords(dimensions);
    this.normsAt = slot.start + rowsPerBlock(dimensions) * this.stride;
  }

  write(row: number, vector: Float32Array): void {
    const { floats, kernels } = this.slot.arena;
    const at = this.slot.start + row * this.stride;
    this.place(vector, at);
    floats[this.normsAt + row] = kernels.squaredNorm(at * FLOAT_BYTES, this.stride * FLOAT_BYTES);
  }

  read(row: number): Float32Array {
    const at = this.slot.start + row * this.stride;
    return this.slot.arena.floats.subarray(at, at + this.dimensions);
  }

  copy(row: number, from: Block, fromRow: number): void {
    this.write(row, from.read(fromRow));
  }

  score(probe: Probe, first: number, count: number): Float32Array {
    const { arena, start } = this.slot;
    if (arena.holds !== probe) {
      this.place(probe.vector, QUERY_AT);
      arena.holds = probe;
    }
    arena.kernels.score(
      METRIC_CODES[probe.metric],
      QUERY_AT * FLOAT_BYTES,
      (start + first * this.stride) * FLOAT_BYTES,
      (this.normsAt + first) * FLOAT_BYTES,
      count,
      this.stride * FLOAT_BYTES,
      SCORES_AT * FLOAT_BYTES,
    );
    return arena.floats.subarray(SCORES_AT, SCORES_AT + count);
  }

  private place(vector: Float32Array, at: number): void {
    const { floats } = this.slot.arena;
    floats.set(vector, at);
    for (let pad = this.dimensions; pad < this.stride; pad++) floats[at + pad] = 0;
  }
}
