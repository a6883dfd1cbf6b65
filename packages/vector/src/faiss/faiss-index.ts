import { closeSync, openSync, statfsSync } from 'node:fs';
import { ShoalError } from '@shoal/core';
import { areComputable, type Structure } from '../indexes/structure.js';
import type { Extensions, NativeIndex } from './addon.js';

/** Labels are 32-bit. */
const MOST_VECTORS = 2 ** 31 - 1;
/** k-means throws with fewer points than centroids, so a small sample is repeated until it has this many for each. */
const LEAST_FOR_EACH_CENTROID = 2;
/** Repeats differ by up to this share: among equal points, k-means would spend its time on empty clusters. */
const JITTER = 1e-2;

/**
 * A faiss index that belongs to this thread. It checks all that it passes on, since faiss-node aborts the process on
 * most of faiss's exceptions.
 */
export class FaissIndex implements Structure {
  private readonly index: NativeIndex;
  private readonly dimensions: number;
  /** faiss's own dimensions. Zeros make up the difference, so that subspaces divide them. */
  private readonly padded: number;
  private readonly extensions: Extensions | undefined;
  private copied: Float32Array | undefined;

  constructor(index: NativeIndex, dimensions: number, extensions: Extensions | undefined) {
    this.index = index;
    this.dimensions = dimensions;
    this.padded = index.getDimension();
    this.extensions = extensions;
  }

  get count(): number {
    return this.index.ntotal();
  }

  get widens(): boolean {
    return this.extensions !== undefined;
  }

  train(sample: Float32Array, centroids: number, cancelled: () => boolean): void {
    if (sample.length === 0) throw new ShoalError('invalid', 'an index cannot be trained on no vectors');
    let points = this.accepted(sample);
    const least = LEAST_FOR_EACH_CENTROID * centroids * this.padded;
    if (points.length < least) {
      const few = points;
      points = new Float32Array(least).map((_, i) => few[i % few.length] * (1 + JITTER * Math.sin(i * i)));
      points.set(few);
    }
    if (this.extensions) this.extensions.train(this.index, points, cancelled);
    else this.index.train(Array.from(points));
  }

  add(vectors: Float32Array): void {
    const padded = this.accepted(vectors);
    if (!this.index.isTrained()) throw new ShoalError('internal', 'the index is not trained');
    if (this.count + padded.length / this.padded > MOST_VECTORS) {
      throw new ShoalError('tooLarge', `an index holds ${MOST_VECTORS} vectors at most`);
    }
    if (padded.length === 0) return;
    if (this.extensions) this.extensions.add(this.index, padded);
    else this.index.add(Array.from(padded));
  }

  nearest(vector: Float32Array, count: number, effort: number, mask?: Uint8Array): Int32Array {
    const padded = this.accepted(vector, vector.length === this.dimensions);
    const labels = new Int32Array(Math.min(count, this.count));
    if (labels.length === 0) return labels;
    if (this.extensions) this.extensions.search(this.index, padded, labels, effort, mask);
    else labels.set(this.index.search(Array.from(padded), labels.length).labels);
    const padding = labels.indexOf(-1);
    return padding < 0 ? labels : labels.subarray(0, padding);
  }

  vectorOf(label: number): Float32Array | undefined {
    if (!this.extensions) return undefined;
    this.extensions.copyVector(this.index, label, (this.copied ??= new Float32Array(this.dimensions)));
    return this.copied;
  }

  write(path: string): void {
    if (this.extensions) {
      this.extensions.write(this.index, path);
      return;
    }
    // faiss-node aborts when a write fails, so the likely failures are provoked here, where they throw.
    closeSync(openSync(path, 'w'));
    const { bavail, bsize } = statfsSync(path);
    if (bavail * bsize < 2 * (this.count + this.padded + 256) * (4 * this.padded + 1024)) {
      throw new ShoalError('internal', `the disk has too little room for ${path}`);
    }
    this.index.write(path);
  }

  /** The collector does not know how large an index is, and may leave it for a long time. */
  release(): void {
    this.extensions?.release(this.index);
  }

  /** The vectors as faiss takes them. */
  private accepted(vectors: Float32Array, fits = vectors.length % this.dimensions === 0): Float32Array {
    const { dimensions, padded } = this;
    if (!fits) throw new ShoalError('invalid', `${vectors.length} numbers do not fit ${dimensions} dimensions`);
    if (!areComputable(vectors, dimensions)) {
      throw new ShoalError('invalid', 'a vector holds a number that is not finite, or too large');
    }
    if (padded === dimensions) return vectors;
    const wider = new Float32Array((vectors.length / dimensions) * padded);
    for (let from = 0, to = 0; from < vectors.length; from += dimensions, to += padded) {
      wider.set(vectors.subarray(from, from + dimensions), to);
    }
    return wider;
  }
}
