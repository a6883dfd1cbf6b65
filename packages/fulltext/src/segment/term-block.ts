import { ByteReader } from '../encoding/byte-reader.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';
import { EMPTY_HASH, hashed, type DictionaryKey } from './dictionary-key.js';

/** Hashing a block's keys costs about as much as this many binary searches, so a block that is seldom used is spared. */
const SEARCHES_BEFORE_HASHING = 8;
/** A slot holds an entry's offset plus one in these bits, and part of its key's hash in the others. */
const OFFSET_MASK = 0xfffff;
const NO_SLOTS = new Int32Array(0);

/** One block of a segment's dictionary: terms in ascending order, each with its postings. */
export class TermBlock extends ByteReader {
  readonly count: number;
  private readonly offsetsAt: number;
  /** Open addressing. A binary search would miss the processor's cache twice at each of its ten steps. */
  private slots: Int32Array = NO_SLOTS;
  private searches: number = 0;

  constructor(bytes: Uint8Array) {
    super(bytes);
    this.count = this.view.getUint32(bytes.length - 4, true);
    this.offsetsAt = bytes.length - 4 - 4 * this.count;
  }

  /** Its memory, once it has hashed its keys. */
  get size(): number {
    return this.bytes.length + 4 * this.slotCount;
  }

  /** Moves to just behind a key, where its entry goes on. False when the block lacks it. */
  find({ text, hash }: DictionaryKey): boolean {
    const { slots } = this;
    if (slots === NO_SLOTS) return this.search(text);
    const mask = slots.length - 1;
    for (let slot = hash & mask; slots[slot] !== 0; slot = (slot + 1) & mask) {
      if (((slots[slot] ^ hash) & ~OFFSET_MASK) !== 0) continue;
      this.at = (slots[slot] & OFFSET_MASK) - 1;
      if (this.compareByteString(text) === 0) return true;
    }
    return false;
  }

  /** The first entry that is not before `key`, or `count`. */
  firstFrom(key: string): number {
    let low = 0;
    for (let high = this.count; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.moveTo(middle).compareByteString(key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  keyAt(entry: number): string {
    return this.moveTo(entry).byteString();
  }

  /** Opens an entry's postings, and returns where its positions start in the block's positions. */
  open(entry: number, cursor: PostingsCursor): number {
    this.moveTo(entry).skipByteString();
    const positionsAt = this.varint();
    cursor.open(this);
    return positionsAt;
  }

  /** A power of two, of which at most two thirds are used. */
  private get slotCount(): number {
    return 1 << (32 - Math.clz32(this.count + (this.count >>> 1)));
  }

  private moveTo(entry: number): this {
    this.at = this.view.getInt32(this.offsetsAt + 4 * entry, true);
    return this;
  }

  private search(key: string): boolean {
    if (++this.searches === SEARCHES_BEFORE_HASHING && this.moveTo(this.count - 1).at < OFFSET_MASK) this.hashKeys();
    const entry = this.firstFrom(key);
    return entry < this.count && this.moveTo(entry).compareByteString(key) === 0;
  }

  private hashKeys(): void {
    const { bytes } = this;
    const slots = new Int32Array(this.slotCount);
    const mask = slots.length - 1;
    for (let entry = 0; entry < this.count; entry++) {
      const offset = this.moveTo(entry).at;
      const length = this.varint();
      let hash = EMPTY_HASH;
      for (let { at } = this, end = at + length; at < end; at++) hash = hashed(hash, bytes[at]);
      let slot = hash & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = (hash & ~OFFSET_MASK) | (offset + 1);
    }
    this.slots = slots;
  }
}
