import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { Metric } from '@shoal/core';
import { returnSlot, SLOT_BYTES, takeSlot } from '../exact/arena.js';
import { readFully } from '../indexes/file-reads.js';
import type { Steps } from '../indexes/steps.js';
import { squaredNorm, type Structure } from '../indexes/structure.js';
import { offerRows, TopHits } from '../top-hits.js';
import { CodeBlock, codeQuery, largestMagnitude, layoutOf, type CodeBits, type Layout } from './code-block.js';
import { Rotation } from './rotation.js';

/** Four bits lose less by clipping the few values past this many standard deviations than by wider steps. */
const CLIPPED_AT = 2.68;

export function meanOf(vectors: Float32Array, dimensions: number): Float32Array {
  const sums = new Float64Array(dimensions);
  for (let i = 0; i < vectors.length; i++) sums[i % dimensions] += vectors[i];
  return Float32Array.from(sums, (sum) => (sum * dimensions) / vectors.length);
}

/**
 * Scalar and binary quantisation, after RaBitQ (Gao and Long, 2024). A vector's offset from the centre is rotated, and
 * each dimension rounded on a scale of that vector's own, so nothing but the centre is learned. A factor for each row
 * makes the estimate of an inner product unbiased, and a bias adds the part of the metric that needs no query.
 */
export class Codes implements Structure {
  count: number = 0;
  readonly widens: boolean = true;
  private readonly layout: Layout;
  private readonly metric: Metric;
  private readonly centre: Float32Array;
  private readonly rotation: Rotation;
  private readonly blocks: CodeBlock[] = [];

  constructor(bits: CodeBits, metric: Metric, centre: Float32Array) {
    this.layout = layoutOf(bits, centre.length);
    this.metric = metric;
    this.centre = centre;
    this.rotation = new Rotation(this.layout.padded);
  }

  /** What `write` wrote: the centre, then each block's slot. */
  static *read(
    bits: CodeBits,
    space: { dimensions: number; metric: Metric },
    file: number,
    count: number,
  ): Steps<Codes> {
    const codes = new Codes(bits, space.metric, new Float32Array(space.dimensions));
    try {
      yield* readFully(file, codes.centre, 0);
      for (
        let at = codes.centre.byteLength;
        codes.blocks.length * codes.layout.rowsPerBlock < count;
        at += SLOT_BYTES
      ) {
        yield* readFully(file, codes.addBlock().bytes, at);
      }
    } catch (error) {
      codes.release();
      throw error;
    }
    codes.count = count;
    return codes;
  }

  add(vectors: Float32Array): void {
    const { centre, layout, blocks } = this;
    const offset = new Float32Array(layout.padded);
    const codes = new Uint8Array(layout.padded);
    for (let start = 0; start < vectors.length; start += centre.length) {
      let alongCentre = 0;
      for (let i = 0; i < centre.length; i++) alongCentre += centre[i] * (offset[i] = vectors[start + i] - centre[i]);
      this.rotation.apply(offset.fill(0, centre.length));
      const squares = squaredNorm(offset, 0, offset.length);
      const factor = round(offset, squares, layout.bits, codes);
      const row = this.count++ % layout.rowsPerBlock;
      // A slot may hold another shard's vectors, which must not reach this one's file.
      if (row === 0) this.addBlock().bytes.fill(0);
      blocks[blocks.length - 1].write(row, codes, factor, this.metric === 'dot_product' ? alongCentre : -squares / 2);
    }
  }

  nearest(vector: Float32Array, count: number, _effort: number, mask?: Uint8Array): Int32Array {
    const { centre, layout } = this;
    // The error of an estimate grows with what is left of the query, so as much of the centre is taken out as can be.
    const share = this.metric === 'dot_product' ? shareAlong(vector, centre) : 1;
    const offset = new Float32Array(layout.padded);
    for (let i = 0; i < centre.length; i++) offset[i] = vector[i] - share * centre[i];
    this.rotation.apply(offset);
    const query = codeQuery(layout, offset, share);
    const top = new TopHits(count, -Infinity);
    for (const [place, block] of this.blocks.entries()) {
      const first = place * layout.rowsPerBlock;
      offerRows(block.estimate(query, 0, Math.min(layout.rowsPerBlock, this.count - first)), first, top, mask);
    }
    return top.owners();
  }

  write(path: string): void {
    const file = openSync(path, 'w');
    try {
      for (const part of [this.centre, ...this.blocks.map(({ bytes }) => bytes)]) writeFileSync(file, part);
    } finally {
      closeSync(file);
    }
  }

  release(): void {
    for (const { slot } of this.blocks.splice(0)) returnSlot(slot);
    this.count = 0;
  }

  private addBlock(): CodeBlock {
    const block = new CodeBlock(takeSlot(), this.layout);
    this.blocks.push(block);
    return block;
  }
}

/** Zero where the centre is so near the origin that the share would leave the range of a float32. */
function shareAlong(vector: Float32Array, centre: Float32Array): number {
  let product = 0;
  for (let i = 0; i < centre.length; i++) product += vector[i] * centre[i];
  const share = product / squaredNorm(centre, 0, centre.length);
  return Number.isFinite(Math.fround(share)) ? share : 0;
}

/** Fills `codes`, and returns the factor that makes them, less the middle code, stand for `values`. */
function round(values: Float32Array, squares: number, bits: CodeBits, codes: Uint8Array): number {
  const levels = 2 ** bits;
  const reach = Math.min(
    largestMagnitude(values),
    bits === 4 ? CLIPPED_AT * Math.sqrt(squares / values.length) : Infinity,
  );
  const scale = reach > 0 ? levels / 2 / reach : 0;
  let product = 0;
  for (let i = 0; i < values.length; i++) {
    codes[i] = Math.max(0, Math.min(levels - 1, values[i] * scale + levels / 2));
    product += values[i] * (codes[i] - (levels - 1) / 2);
  }
  return product > 0 ? squares / product : 0;
}
