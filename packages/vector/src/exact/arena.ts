import { readFileSync } from 'node:fs';

/** The exports of assembly/kernels.ts. Addresses and `stride` are in bytes. */
export interface Kernels {
  squaredNorm(row: number, stride: number): number;
  score(metric: number, query: number, rows: number, norms: number, count: number, stride: number, out: number): void;
}

// Node's types leave WebAssembly to the DOM library.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

const PAGE_FLOATS = 16_384;
export const SLOT_FLOATS = 65_536;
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

export function takeSlot(): Slot {
  for (const arena of withRoom) {
    const start = arena.free.pop();
    arena.peak = Math.max(arena.peak, ARENA_SLOTS - arena.free.length);
    if (start !== undefined) return { arena, start };
    withRoom.delete(arena);
  }
  withRoom.add(new Arena(ARENA_SLOTS));
  return takeSlot();
}

/** A memory cannot shrink, so it goes back to the system only as a whole, when its last slot is returned. */
export function returnSlot({ arena, start }: Slot): void {
  if (arena.free.push(start) === ARENA_SLOTS && arena.peak > KEPT_SLOTS) withRoom.delete(arena);
  else withRoom.add(arena);
}
