import { sumPacked, unpackOne } from '../encoding/bit-packing.js';
import type { ByteReader } from '../encoding/byte-reader.js';
import * as layout from './layout.js';

const { BLOCK, BOUNDS_BYTES, END, FEW, SKIP_BOUNDS, SKIP_BYTES, SKIP_LAST_DOC, SKIP_OFFSET, SKIP_POSITIONS } = layout;

/** Blocks that one step of a long skip passes. */
const STRIDE = 16;

/** What `intersect` found: for each document, its index among the targets and its place in the list. */
class Overlap {
  targets: Int32Array = new Int32Array(1024);
  places: Int32Array = new Int32Array(1024);

  reserve(count: number): void {
    if (count <= this.targets.length) return;
    this.targets = new Int32Array(count + (count >> 1));
    this.places = new Int32Array(this.targets.length);
  }
}

/** Searches are synchronous, so those of one thread share it. The next `intersect` overwrites it. */
export const overlap = new Overlap();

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
  private unpacked: number = -1;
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
    this.unpacked = -1;
    this.rewind();
  }

  rewind(): void {
    this.block = this.index = 0;
    if (this.unpacked === 0) this.doc = this.docs[0];
    else if (this.hasBounds) this.unpacked = this.doc = -1;
    else this.unpack();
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
    while (block + STRIDE < this.blockCount && this.lastDocOf(block + STRIDE) < target) block += STRIDE;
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

  /**
   * Finds which of some ascending documents the list holds, puts them in `overlap`, and returns how many. It adds up a
   * block's gaps only as far as its last target, and stores none. Like `seek`, it cannot go back.
   */
  intersect(docs: Int32Array, count: number): number {
    overlap.reserve(Math.min(count, this.count));
    const { view } = this;
    const { targets, places } = overlap;
    let found = 0;
    for (let i = 0; i < count && this.skipBlocks(docs[i]);) {
      const { block } = this;
      const last = this.lastDocOf(block);
      const gapsAt = (this.startOf(block) + 2) | 0;
      const width = view.getUint8(gapsAt - 2);
      const mask = (1 << width) - 1;
      let doc = block === 0 ? -1 : this.lastDocOf(block - 1);
      let place = (block * BLOCK - 1) | 0;
      for (let bit = 0; i < count && docs[i] <= last; i++) {
        const target = docs[i];
        for (; doc < target; bit = (bit + width) | 0, place = (place + 1) | 0) {
          doc = (doc + 1 + ((view.getInt32((gapsAt + (bit >>> 3)) | 0, true) >>> (bit & 7)) & mask)) | 0;
        }
        if (doc !== target) continue;
        targets[found] = i;
        places[found++] = place;
      }
    }
    return found;
  }

  /** The frequency at a place in the whole list. */
  frequencyOf(place: number): number {
    const block = place >>> 7;
    return unpackOne(this.view, this.frequenciesOf(block), this.frequencyWidthOf(block), place & (BLOCK - 1)) + 1;
  }

  /** The sum of the frequencies from one place up to another, in the same block. */
  occurrencesBetween(from: number, to: number): number {
    const block = from >>> 7;
    const first = from & (BLOCK - 1);
    const count = to - from;
    return count + sumPacked(this.view, this.frequenciesOf(block), this.frequencyWidthOf(block), first, first + count);
  }

  /** Where a block's positions start, from those of the first. */
  positionsOffset(block: number): number {
    return block === 0 ? 0 : this.view.getInt32(this.skipsAt + block * SKIP_BYTES + SKIP_POSITIONS, true);
  }

  private sizeOf(block: number): number {
    return Math.min(BLOCK, this.count - block * BLOCK);
  }

  private startOf(block: number): number {
    return (
      this.blocksAt + (block === 0 ? 0 : this.view.getInt32(this.skipsAt + block * SKIP_BYTES + SKIP_OFFSET, true))
    );
  }

  private frequenciesOf(block: number): number {
    const at = this.startOf(block);
    return at + 2 + ((this.sizeOf(block) * this.view.getUint8(at) + 7) >>> 3);
  }

  private frequencyWidthOf(block: number): number {
    return this.view.getUint8(this.startOf(block) + 1);
  }

  private unpack(): void {
    const { block, docs, view } = this;
    const size = this.sizeOf(block);
    const at = this.startOf(block);
    const width = view.getUint8(at);
    const mask = (1 << width) - 1;
    const gapsAt = at + 2;
    let doc = block === 0 ? -1 : this.lastDocOf(block - 1);
    for (let i = 0, bit = 0; i < size; i++, bit = (bit + width) | 0) {
      doc = (doc + 1 + ((view.getInt32((gapsAt + (bit >>> 3)) | 0, true) >>> (bit & 7)) & mask)) | 0;
      docs[i] = doc;
    }
    docs[size] = END;
    this.frequencyWidth = this.frequencyWidthOf(block);
    this.frequenciesAt = this.frequenciesOf(block);
    this.unpacked = block;
    this.size = size;
    this.index = 0;
    this.doc = docs[0];
  }
}
