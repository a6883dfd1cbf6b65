import { isMainThread } from 'node:worker_threads';
import { LIMITS, ShoalError } from '@shoal/core';
import { AddonLock, type Extensions } from './addon.js';
import { Hnsw, type HnswParameters } from './hnsw.js';

const METRIC_TYPES = { innerProduct: 0, l2: 1 } as const;

export type FaissMetric = keyof typeof METRIC_TYPES;

/** How an empty graph serialises its entry point, top level, efConstruction and efSearch. */
const EMPTY_GRAPH = Buffer.from(Int32Array.of(-1, -1, 40, 16).buffer);

/** faiss-node, as one thread sees it. */
export class Faiss {
  readonly extensions: Extensions | undefined;
  private readonly lock: AddonLock;

  constructor(lock: AddonLock, extensions: Extensions | undefined) {
    this.lock = lock;
    this.extensions = extensions;
  }

  createHnsw(dimensions: number, metric: FaissMetric, { m, efConstruction, efSearch }: HnswParameters): Hnsw {
    if (!Number.isInteger(dimensions) || dimensions < 1 || dimensions > LIMITS.dimensions) {
      throw new ShoalError('invalid', `a graph cannot have ${dimensions} dimensions`);
    }
    const empty = this.lock.run(({ Index }) => Index.fromFactory(dimensions, `HNSW${m},Flat`, METRIC_TYPES[metric]));
    // faiss-node has no setters for these, so they are changed in the serialised index.
    const bytes = empty.toBuffer();
    const at = bytes.lastIndexOf(EMPTY_GRAPH);
    if (at < 0) throw new ShoalError('unavailable', 'this version of faiss saves its graphs in an unknown layout');
    bytes.writeInt32LE(efConstruction, at + 8);
    bytes.writeInt32LE(efSearch, at + 12);
    const tuned = this.lock.run(({ Index }) => Index.fromBuffer(bytes));
    return new Hnsw(tuned, this.extensions);
  }

  /** faiss trusts what it reads: verify the file's checksum first. Bytes after the index are ignored. */
  readHnsw(path: string): Hnsw {
    const index = this.lock.run(({ Index }) => Index.read(path));
    return new Hnsw(index, this.extensions);
  }
}

/**
 * Keeps OpenMP and OpenBLAS from starting a thread for each core. They read the environment when they are loaded, and
 * only the main thread can change it: call this there, before any thread loads faiss.
 */
export function limitFaissThreads(): void {
  process.env.OMP_NUM_THREADS = '1';
  process.env.OPENBLAS_NUM_THREADS = '1';
}

/** Loads the addon on this thread. `lock` comes from `createFaissLock`, and is shared by all threads of the process. */
export function loadFaiss(addonPath: string, lock: SharedArrayBuffer): Faiss {
  if (isMainThread) limitFaissThreads();
  const addonLock = new AddonLock(addonPath, lock);
  const extensions = addonLock.run((addon) => addon.extensions);
  return new Faiss(addonLock, extensions);
}
