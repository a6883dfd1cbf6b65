import { readFileSync } from 'node:fs';

/** The exports of assembly/kernels.ts. Addresses and `stride` are in bytes. */
export interface Kernels {
  squaredNorm(row: number, stride: number): number;
  score(metric: number, query: number, rows: number, norms: number, count: number, stride: number, out: number): void;
  nextAtLeast(scores: number, from: number, count: number, bar: number): number;
  sumCodes(bits: number, query: number, codes: number, count: number, stride: number, out: number): void;
  estimate(sums: number, factors: number, biases: number, count: number, ...terms: QueryTerms): void;
  splitOff(row: number, axis: number, stride: number, length: number): number;
  roundRest(row: number, stride: number, codes: number, step: number, error: number): void;
  ceilings(metric: number, cosines: number, errors: number, lengths: number, count: number, ...terms: BoundTerms): void;
}

/** Make an estimated cosine into one that is never too low: estimate + error × errorWeight + margin. */
export type BoundTerms = [errorWeight: number, margin: number, queryLength: number, rounding: number];

/** Make a row's sum into an estimate: factor × (scale × sum + offset) + bias × biasWeight. */
export type QueryTerms = [scale: number, offset: number, biasWeight: number];

// Node's types leave WebAssembly to the DOM library.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

const PAGE_FLOATS = 16_384;
export const SLOT_FLOATS = 65_536;
export const FLOAT_BYTES = 4;
export const SLOT_BYTES = SLOT_FLOATS * FLOAT_BYTES;
/** Places in the first slot, in floats. */
export const QUERY_AT = 0;
export const SCORES_AT = SLOT_FLOATS / 4;
const ARENA_SLOTS = 256;
/** Making a memory costs a garbage collection, so one that never had more than this in use is kept when it empties. */
const KEPT_SLOTS = 32;

let compiled: object | undefined;

/**
 * One WebAssembly memory, cut into equal slots, with the kernels that work on it. Its size is fixed, so views of it
 * stay valid; the system commits only the pages that are touched. The first slot holds the query and the scores.
 */
export class Arena {
  readonly floats: Float32Array;
  readonly kernels: Kernels;
  /** Where the unused slots start, in floats. */
  readonly free: number[] = [];
  /** The most slots that were in use at once. */
  peak = 0;
  /** The query that the first slot holds. */
  holds: object | undefined;

  constructor(slots: number) {
    const pages = ((slots + 1) * SLOT_FLOATS) / PAGE_FLOATS;
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    compiled ??= new WebAssembly.Module(readFileSync(new URL('../kernels.wasm', import.meta.url)));
    this.kernels = new WebAssembly.Instance(compiled, { env: { memory } }).exports;
    this.floats = new Float32Array(memory.buffer);
    for (let slot = slots; slot > 0; slot--) this.free.push(slot * SLOT_FLOATS);
  }
}

export interface Slot {
  arena: Arena;
  /** In floats. */
  start: number;
}

// All matrices of a thread share these: a memory reserves gigabytes of address space, too much for each small shard,
// and holds at most 4 GB, too little for a large one.
const withRoom = new Set<Arena>();

let slotsTaken = 0;
let discard: ((floats: Float32Array) => void) | undefined;

/** Only native code can give single pages back to the system, so the addon lends this thread the means. */
export function discardPagesWith(means: (floats: Float32Array) => void): void {
  discard = means;
}

/** For memory that will not be read again, and that the collector might keep for long. */
export function discardPages(floats: Float32Array): void {
  discard?.(floats);
}

/** Of all the matrices and codes of this thread. */
export function bytesInSlots(): number {
  return slotsTaken * SLOT_BYTES;
}

export function takeSlot(): Slot {
  for (const arena of withRoom) {
    const start = arena.free.pop();
    arena.peak = Math.max(arena.peak, ARENA_SLOTS - arena.free.length);
    if (start !== undefined) {
      slotsTaken++;
      return { arena, start };
    }
    withRoom.delete(arena);
  }
  withRoom.add(new Arena(ARENA_SLOTS));
  return takeSlot();
}

/** A memory cannot shrink, so without the addon it goes back only as a whole, when its last slot is returned. */
export function returnSlot({ arena, start }: Slot): void {
  slotsTaken--;
  discardPages(arena.floats.subarray(start, start + SLOT_FLOATS));
  if (arena.free.push(start) === ARENA_SLOTS && arena.peak > KEPT_SLOTS) withRoom.delete(arena);
  else withRoom.add(arena);
}
