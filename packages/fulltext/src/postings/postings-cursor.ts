import { packedBytes, unpackOne } from '../encoding/bit-packing.js';
import type { ByteReader } from '../encoding/byte-reader.js';
import * as layout from './layout.js';

const { BLOCK, BOUNDS_BYTES, END, FEW, SKIP_BOUNDS, SKIP_BYTES, SKIP_LAST_DOC, SKIP_OFFSET, SKIP_POSITIONS } = layout;

/**
 * Walks one term's documents in ascending order, unpacking only the blocks that it stops in. It starts before the
 * first document, and once `doc` is END it stays END. One cursor is opened on many lists in turn.
 */
export class PostingsCursor {
  /** The number of documents, deleted ones included. */
  count: number = 0;
  doc: number = -1;
  /** The unpacked block, closed by END. `doc` is `docs[index]`. */
  readonly docs: Int32Array = new Int32Array(BLOCK + 1);
  index: number = 0;
  size: number = 0;
  /** The first block that may still hold a wanted document. It can be ahead of the unpacked one. */
  block: number = 0;
  blockCount: number = 0;
  view: DataView = new DataView(new ArrayBuffer(0));
  /** The number of the unpacked block. */
  unpacked: number = -1;

  private skipsAt: number = 0;
  private blocksAt: number = 0;
  private frequenciesAt: number = 0;
  private frequencyWidth: number = 0;

  /** Opens the postings that start where `reader` stands. */
  open(reader: ByteReader): void {
    this.view = reader.view;
    this.count = reader.varint();
    this.blockCount = (this.count + BLOCK - 1) >>> 7;
    this.skipsAt = reader.at + (this.blockCount > 1 ? BOUNDS_BYTES : 0);
    this.blocksAt = this.skipsAt + (this.hasBounds ? this.blockCount * SKIP_BYTES : 0);
    this.rewind();
  }

  rewind(): void {
    this.block = 0;
    this.unpacked = this.doc = -1;
    if (!this.hasBounds) this.unpack();
  }

  /** A list without bounds is short, and stands unpacked at its first document. */
  get hasBounds(): boolean {
    return this.count > FEW;
  }

  termBoundsAt(): number {
    return this.blockCount > 1 ? this.skipsAt - BOUNDS_BYTES : this.blockBoundsAt(0);
  }

  blockBoundsAt(block: number): number {
    return this.skipsAt + block * SKIP_BYTES + SKIP_BOUNDS;
  }

  lastDocOf(block: number): number {
    if (!this.hasBounds) return this.docs[this.count - 1];
    return this.view.getInt32(this.skipsAt + block * SKIP_BYTES + SKIP_LAST_DOC, true);
  }

  /** Moves `block` to the one that would hold `target`, unpacking nothing. False when the list ends before it. */
  skipBlocks(target: number): boolean {
    let { block } = this;
    while (block < this.blockCount && this.lastDocOf(block) < target) block++;
    this.block = block;
    if (block === this.blockCount) this.doc = END;
    return block < this.blockCount;
  }

  /** Moves to the first document at or after `target`, and returns it. */
  seek(target: number): number {
    if (this.doc >= target) return this.doc;
    const { docs } = this;
    if (this.unpacked !== this.block || docs[this.size - 1] < target) {
      if (!this.skipBlocks(target)) return END;
      this.unpack();
    }
    let { index } = this;
    while (docs[index + 7 < this.size ? index + 7 : this.size] < target) index += 8;
    while (docs[index] < target) index++;
    this.index = index;
    return (this.doc = docs[index]);
  }

  /** Moves to a place in the unpacked block, or from just past its end to the start of the next. */
  moveTo(index: number): number {
    if (index === this.size) return this.seek(this.docs[index - 1] + 1);
    this.index = index;
    return (this.doc = this.docs[index]);
  }

  /** The frequency at a place in the unpacked block. */
  frequencyAt(index: number): number {
    return unpackOne(this.view, this.frequenciesAt, this.frequencyWidth, index) + 1;
  }

  /** Where the unpacked block's positions start, from those of the first. */
  positionsOffset(): number {
    return this.unpacked === 0
      ? 0
      : this.view.getInt32(this.skipsAt + this.unpacked * SKIP_BYTES + SKIP_POSITIONS, true);
  }

  private unpack(): void {
    const { block, docs, view } = this;
    const size = Math.min(BLOCK, this.count - block * BLOCK);
    const at = this.blocksAt + (block === 0 ? 0 : view.getInt32(this.skipsAt + block * SKIP_BYTES + SKIP_OFFSET, true));
    const width = view.getUint8(at);
    const mask = (1 << width) - 1;
    const gapsAt = at + 2;
    let doc = block === 0 ? -1 : this.lastDocOf(block - 1);
    for (let i = 0, bit = 0; i < size; i++, bit = (bit + width) | 0) {
      doc = (doc + 1 + ((view.getInt32(gapsAt + (bit >>> 3), true) >>> (bit & 7)) & mask)) | 0;
      docs[i] = doc;
    }
    docs[size] = END;
    this.frequencyWidth = view.getUint8(at + 1);
    this.frequenciesAt = gapsAt + packedBytes(size, width);
    this.unpacked = block;
    this.size = size;
    this.index = 0;
    this.doc = docs[0];
  }
}
