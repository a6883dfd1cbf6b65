import { ByteReader } from '../encoding/byte-reader.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';

/** One block of a segment's dictionary: terms in ascending order, each with its postings. */
export class TermBlock {
  readonly bytes: Uint8Array;
  readonly count: number;
  private readonly reader: ByteReader;
  private readonly offsetsAt: number;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.reader = new ByteReader(bytes);
    this.count = this.reader.view.getUint32(bytes.length - 4, true);
    this.offsetsAt = bytes.length - 4 - 4 * this.count;
  }

  /** The entry of a key, or -1. */
  find(key: string): number {
    let low = 0;
    let high = this.count - 1;
    while (low <= high) {
      const middle = (low + high) >>> 1;
      const order = this.compare(middle, key);
      if (order === 0) return middle;
      if (order < 0) low = middle + 1;
      else high = middle - 1;
    }
    return -1;
  }

  /** The first entry that is not before `key`, or `count`. */
  firstFrom(key: string): number {
    let low = 0;
    for (let high = this.count; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.compare(middle, key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  keyAt(entry: number): string {
    return this.at(entry).byteString();
  }

  /** Opens an entry's postings, and returns where its positions start in the block's positions. */
  open(entry: number, cursor: PostingsCursor): number {
    const reader = this.at(entry);
    reader.skipByteString();
    const positionsAt = reader.varint();
    cursor.open(reader);
    return positionsAt;
  }

  private at(entry: number): ByteReader {
    this.reader.at = this.reader.view.getInt32(this.offsetsAt + 4 * entry, true);
    return this.reader;
  }

  private compare(entry: number, key: string): number {
    const { bytes, view } = this.reader;
    let at = view.getInt32(this.offsetsAt + 4 * entry, true);
    let length = bytes[at++];
    if (length >= 0x80) {
      length = this.at(entry).varint();
      at = this.reader.at;
    }
    const shared = Math.min(length, key.length);
    for (let i = 0; i < shared; i++) {
      const difference = bytes[at + i] - key.charCodeAt(i);
      if (difference !== 0) return difference;
    }
    return length - key.length;
  }
}
