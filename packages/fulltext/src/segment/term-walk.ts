import { ByteReader } from '../encoding/byte-reader.js';
import { compareBytes, headOfBytes } from '../encoding/byte-strings.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import type { SegmentStorage } from './segment-file.js';
import type { TermBlock } from './term-block.js';

/** A segment's dictionary, read past the cache. */
export interface DictionaryBlocks {
  readonly blockCount: number;
  readTerms(storage: SegmentStorage, block: number): TermBlock;
  readPositions(storage: SegmentStorage, block: number): ByteReader;
}

const NOTHING = new ByteReader(new Uint8Array(0));

/** Each read overwrites the one before. A merge makes little other garbage, so spent buffers would pile up uncollected. */
function withOneBuffer(storage: SegmentStorage): SegmentStorage {
  let buffer = new Uint8Array(0);
  return {
    read(segment, offset, length) {
      if (buffer.length < length) buffer = new Uint8Array(length + (length >>> 2));
      return storage.read(segment, offset, length, buffer.subarray(0, length));
    },
  };
}

/** Stands at each term of a segment in turn, holding one block at a time. Call `next` first. */
export class TermWalk {
  /** The key is `terms.bytes` from `keyStart` to `keyEnd`. */
  terms: ByteReader = NOTHING;
  keyStart: number = 0;
  keyEnd: number = 0;
  /** After `open`, it stands at the term's positions. */
  positions: ByteReader = NOTHING;
  /** Blocks begun so far. */
  block: number = 0;
  private head: number = 0;
  private readonly segment: DictionaryBlocks;
  private readonly termStorage: SegmentStorage;
  private readonly positionStorage: SegmentStorage;
  private readonly cursor: PostingsCursor = new PostingsCursor();
  /** Where the block lists the offset of the next entry, and where that list ends. */
  private offsetAt: number = 0;
  private offsetsEnd: number = 0;

  constructor(segment: DictionaryBlocks, storage: SegmentStorage) {
    this.segment = segment;
    this.termStorage = withOneBuffer(storage);
    this.positionStorage = withOneBuffer(storage);
  }

  /** False after the last term. */
  next(): boolean {
    if (this.offsetAt === this.offsetsEnd && !this.startBlock()) return false;
    const { terms } = this;
    terms.at = terms.view.getInt32(this.offsetAt, true);
    this.offsetAt += 4;
    const length = terms.varint();
    this.keyStart = terms.at;
    this.keyEnd = terms.at + length;
    this.head = headOfBytes(terms.bytes, this.keyStart, this.keyEnd);
    return true;
  }

  /** The term's postings. */
  open(): PostingsCursor {
    const { terms, cursor } = this;
    terms.at = this.keyEnd;
    this.positions.at = terms.varint();
    cursor.open(terms);
    return cursor;
  }

  compareKey(other: TermWalk): number {
    if (this.head !== other.head) return this.head < other.head ? -1 : 1;
    return compareBytes(this.terms.bytes, this.keyStart, this.keyEnd, other.terms.bytes, other.keyStart, other.keyEnd);
  }

  private startBlock(): boolean {
    if (this.block === this.segment.blockCount) return false;
    const { bytes, count } = this.segment.readTerms(this.termStorage, this.block);
    this.terms = new ByteReader(bytes);
    this.positions = this.segment.readPositions(this.positionStorage, this.block++);
    this.offsetsEnd = bytes.length - 4;
    this.offsetAt = this.offsetsEnd - 4 * count;
    return true;
  }
}
