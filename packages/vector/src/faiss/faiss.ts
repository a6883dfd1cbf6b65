import { isMainThread } from 'node:worker_threads';
import { INDEX_PARAMETER_RANGES, DEFAULT_LIMITS, ShoalError, type IndexParameters } from '@shoal/core';
import { discardPagesWith } from '../exact/arena.js';
import type { Steps } from '../indexes/steps.js';
import { AddonLock, type Extensions, type NativeIndex } from './addon.js';
import { FaissIndex } from './faiss-index.js';

const METRIC_TYPES = { innerProduct: 0, l2: 1 } as const;

export type FaissMetric = keyof typeof METRIC_TYPES;

/** How an empty graph serialises its entry point, top level, efConstruction and efSearch. */
const EMPTY_GRAPH = Buffer.from(Int32Array.of(-1, -1, 40, 16).buffer);
/** Where an IVF index serialises its count of lists, and then nprobe, each in 64 bits. */
const LISTS_AT = 37;

export interface HnswParameters {
  m: number;
  efConstruction: number;
  efSearch: number;
}

/** Values that faiss would crash on, or run out of memory for. */
function checkRange(name: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw new ShoalError('invalid', `an index cannot have ${value} for ${name}`);
}

function checkParameters(parameters: IndexParameters): void {
  for (const [name, [least, most]] of Object.entries(INDEX_PARAMETER_RANGES)) {
    checkRange(name, parameters[name as keyof IndexParameters] ?? least, least, most);
  }
}

/** faiss-node, as one thread sees it. */
export class Faiss {
  readonly extensions: Extensions | undefined;
  private readonly lock: AddonLock;

  constructor(lock: AddonLock, extensions: Extensions | undefined) {
    this.lock = lock;
    this.extensions = extensions;
  }

  createHnsw(dimensions: number, metric: FaissMetric, { m, efConstruction, efSearch }: HnswParameters): FaissIndex {
    checkParameters({ m, efConstruction, efSearch });
    return this.patched(dimensions, `HNSW${m},Flat`, metric, (bytes) => {
      const at = bytes.lastIndexOf(EMPTY_GRAPH);
      if (at < 0) return false;
      bytes.writeInt32LE(efConstruction, at + 8);
      bytes.writeInt32LE(efSearch, at + 12);
      return true;
    });
  }

  /** Untrained. */
  createIvf(dimensions: number, metric: FaissMetric, { lists, nprobe }: { lists: number; nprobe: number }): FaissIndex {
    checkParameters({ lists, nprobe });
    return this.patched(dimensions, `IVF${lists},Flat`, metric, (bytes) => {
      bytes.writeUInt32LE(nprobe, LISTS_AT + 8);
      return bytes.readUInt32LE(LISTS_AT) === lists;
    });
  }

  /** Untrained. */
  createPq(dimensions: number, metric: FaissMetric, subspaces: number, rotated: boolean): FaissIndex {
    checkRange('dimensions', dimensions, 1, DEFAULT_LIMITS.dimensions);
    checkRange('subspaces', subspaces, 1, dimensions);
    const padded = subspaces * Math.ceil(dimensions / subspaces);
    // `np` leaves out the reordering of codes for Hamming filters, which takes longer than the training itself.
    const description = `${rotated ? `OPQ${subspaces},` : ''}PQ${subspaces}np`;
    return new FaissIndex(this.create(padded, description, metric), dimensions, this.extensions);
  }

  /** faiss trusts what it reads: verify the file's checksum first. Bytes after the index are ignored. */
  *read(path: string, dimensions: number, inBackground: boolean): Steps<FaissIndex> {
    const { extensions } = this;
    if (!extensions) {
      const index = this.lock.run(({ Index }) => Index.read(path));
      return new FaissIndex(index, dimensions, extensions);
    }
    const index = this.create(dimensions, 'Flat', 'l2');
    try {
      if (inBackground) yield extensions.readInto(index, path);
      else extensions.readNow(index, path);
    } catch (error) {
      extensions.release(index);
      throw error;
    }
    return new FaissIndex(index, dimensions, extensions);
  }

  private create(dimensions: number, description: string, metric: FaissMetric): NativeIndex {
    return this.lock.run(({ Index }) => Index.fromFactory(dimensions, description, METRIC_TYPES[metric]));
  }

  /** faiss-node has no setters, so parameters are changed in the serialised index. */
  private patched(
    dimensions: number,
    description: string,
    metric: FaissMetric,
    patch: (bytes: Buffer) => boolean,
  ): FaissIndex {
    checkRange('dimensions', dimensions, 1, DEFAULT_LIMITS.dimensions);
    const bytes = this.create(dimensions, description, metric).toBuffer();
    if (!patch(bytes))
      throw new ShoalError('unavailable', `this version of faiss saves ${description} in another layout`);
    const index = this.lock.run(({ Index }) => Index.fromBuffer(bytes));
    return new FaissIndex(index, dimensions, this.extensions);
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
  if (extensions) discardPagesWith((floats) => extensions.discard(floats));
  return new Faiss(addonLock, extensions);
}
