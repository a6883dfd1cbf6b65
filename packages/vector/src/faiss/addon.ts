import { ShoalError } from '@shoal/core';

/** An index of faiss-node. A faiss exception in any of these methods aborts the process. */
export interface NativeIndex {
  ntotal(): number;
  getDimension(): number;
  isTrained(): boolean;
  train(vectors: number[]): void;
  add(vectors: number[]): void;
  search(vector: number[], k: number): { labels: number[] };
  write(path: string): void;
  /** Leaks a copy of the index. */
  toBuffer(): Buffer;
}

/** These use a constructor that is static to the process: call them only inside `AddonLock.run`. */
export interface IndexFactories {
  fromFactory(dimensions: number, description: string, metric: number): NativeIndex;
  fromBuffer(bytes: Buffer): NativeIndex;
  read(path: string): NativeIndex;
}

export interface KernelReport {
  /** The calls that have reached our kernels while faiss searched a graph; 0 when faiss uses its own. */
  callsFromFaiss: number;
  /** The results of each variant that this processor can run. faiss is given the first. */
  variants: { name: string; innerProduct: number; squaredDistance: number }[];
}

/** What native/addon.cc adds. These throw where faiss-node's methods would abort. */
export interface Extensions {
  /** Asks `cancelled` between iterations, and throws once it is true. */
  train(index: NativeIndex, vectors: Float32Array, cancelled: () => boolean): void;
  add(index: NativeIndex, vectors: Float32Array): void;
  /** Fills `labels`, nearest first and padded with -1. `effort` and `mask` are those of `Structure.nearest`. */
  search(index: NativeIndex, vector: Float32Array, labels: Int32Array, effort: number, mask?: Uint8Array): void;
  /** From a graph. */
  copyVector(index: NativeIndex, label: number, into: Float32Array): void;
  write(index: NativeIndex, path: string): void;
  /** Replaces what the index holds by a file. */
  readNow(index: NativeIndex, path: string): void;
  /** The same, with the file read on another thread. */
  readInto(index: NativeIndex, path: string): Promise<NativeIndex>;
  /** Gives the pages under the array back to the system. What it holds afterwards is undefined. */
  discard(floats: Float32Array): void;
  /** Frees the index now, leaving an empty one. */
  release(index: NativeIndex): void;
  kernels(x: Float32Array, y: Float32Array): KernelReport;
}

export interface Addon {
  Index: IndexFactories;
  /** Missing from faiss-node's prebuilt binary. */
  extensions?: Extensions;
}

const HOLDER = 0;
const LAST_TICKET = 1;
const LAST_LOADER = 2;
const TAKE_OVER_MS = 10_000;

/** One for the process, shared by all its threads. */
export function createFaissLock(): SharedArrayBuffer {
  return new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT);
}

/**
 * faiss-node keeps its constructor in a static that points into whichever thread loaded the addon last, and a factory
 * called on another thread aborts the process. So a thread loads the addon again before it makes an index.
 */
export class AddonLock {
  private readonly path: string;
  private readonly words: Int32Array;
  private loaded: { addon: Addon; ticket: number } | undefined;

  constructor(path: string, lock: SharedArrayBuffer) {
    this.path = path;
    this.words = new Int32Array(lock);
  }

  /** `use` may make one call to a factory, at once. */
  run<T>(use: (addon: Addon) => T): T {
    const ticket = this.acquire();
    try {
      if (this.loaded?.ticket !== Atomics.load(this.words, LAST_LOADER)) {
        Atomics.store(this.words, LAST_LOADER, ticket);
        this.loaded = { addon: this.load(), ticket };
      }
      return use(this.loaded.addon);
    } finally {
      Atomics.compareExchange(this.words, HOLDER, ticket, 0);
      Atomics.notify(this.words, HOLDER);
    }
  }

  // A terminated thread never unlocks. A factory uses the static in its first instructions, so a holder that has had
  // the lock for seconds is past them, and it is safe to take over.
  private acquire(): number {
    const ticket = Atomics.add(this.words, LAST_TICKET, 1) + 1;
    for (let expected = 0; ;) {
      const holder = Atomics.compareExchange(this.words, HOLDER, expected, ticket);
      if (holder === expected) return ticket;
      expected = holder !== 0 && Atomics.wait(this.words, HOLDER, holder, TAKE_OVER_MS) === 'timed-out' ? holder : 0;
    }
  }

  private load(): Addon {
    const module: { exports: Partial<Addon> } = { exports: {} };
    process.dlopen(module, this.path);
    const { Index, extensions } = module.exports;
    if (!Index) throw new ShoalError('unavailable', `${this.path} is not a faiss-node addon`);
    return { Index, extensions };
  }
}
