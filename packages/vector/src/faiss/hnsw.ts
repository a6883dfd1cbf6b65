import { closeSync, openSync, statfsSync } from 'node:fs';
import { ShoalError } from '@shoal/core';
import type { Extensions, NativeIndex } from './addon.js';

export interface HnswParameters {
  m: number;
  efConstruction: number;
  efSearch: number;
}

/** Labels are 32-bit inside a graph. */
const MOST_VECTORS = 2 ** 31 - 1;

/** A faiss HNSW index that belongs to this thread. Labels count up from 0 in the order of adding. */
export class Hnsw {
  readonly dimensions: number;
  private readonly index: NativeIndex;
  private readonly extensions: Extensions | undefined;

  constructor(index: NativeIndex, extensions: Extensions | undefined) {
    this.index = index;
    this.extensions = extensions;
    this.dimensions = index.getDimension();
  }

  get count(): number {
    return this.index.ntotal();
  }

  /** Whether a search for more labels also explores more of the graph. Otherwise it stays at the saved efSearch. */
  get widens(): boolean {
    return this.extensions !== undefined;
  }

  add(vectors: Float32Array): void {
    const count = vectors.length / this.dimensions;
    this.check(vectors, Number.isInteger(count));
    if (this.count + count > MOST_VECTORS)
      throw new ShoalError('tooLarge', `a graph holds ${MOST_VECTORS} vectors at most`);
    if (count === 0) return;
    if (this.extensions) this.extensions.add(this.index, vectors);
    else this.index.add(Array.from(vectors));
  }

  /** Up to `count` labels, nearest first. */
  search(vector: Float32Array, count: number): Int32Array {
    this.check(vector, vector.length === this.dimensions);
    const labels = new Int32Array(Math.min(count, this.count));
    if (labels.length === 0) return labels;
    if (this.extensions) this.extensions.search(this.index, vector, labels);
    else labels.set(this.index.search(Array.from(vector), labels.length).labels);
    const padding = labels.indexOf(-1);
    return padding < 0 ? labels : labels.subarray(0, padding);
  }

  write(path: string): void {
    if (this.extensions) {
      this.extensions.write(this.index, path);
      return;
    }
    // faiss-node aborts when a write fails, so the likely failures are provoked here, where they throw.
    closeSync(openSync(path, 'w'));
    const { bavail, bsize } = statfsSync(path);
    if (bavail * bsize < 2 * this.count * (4 * this.dimensions + 1024)) {
      throw new ShoalError('internal', `the disk has too little room for ${path}`);
    }
    this.index.write(path);
  }

  /** The collector does not know how large an index is, and may leave it for a long time. */
  release(): void {
    this.extensions?.release(this.index);
  }

  private check(vectors: Float32Array, fits: boolean): void {
    if (!fits) throw new ShoalError('invalid', `${vectors.length} numbers do not fit ${this.dimensions} dimensions`);
    for (let i = 0; i < vectors.length; i++) {
      if (!Number.isFinite(vectors[i])) throw new ShoalError('invalid', `a vector holds ${vectors[i]}`);
    }
  }
}
