import { checkFormat } from '@shoal/core';
import { ByteReader } from '../encoding/byte-reader.js';
import { HEAD_BYTES, type DictionaryKey } from './dictionary-key.js';
import { COLUMN_ORDER, TRAILER_BYTES, type Columns, type SegmentInfo, type SegmentStorage } from './segment-file.js';

/** Where the parts of a segment lie, as segment-file.ts describes. It keeps no object for a block. */
export class SegmentDirectory {
  readonly documents: number;
  readonly english: boolean;
  readonly blockCount: number;
  private readonly segment: number;
  private readonly reader: ByteReader;
  /** Where each section starts: the terms and positions of each block, the columns, the lexicon, and this directory. */
  private readonly starts: Float64Array;
  /** Of each block's first key: its head, and where it is in the reader. */
  private readonly heads: Float64Array;
  private readonly keysAt: Uint32Array;

  constructor(info: SegmentInfo, storage: SegmentStorage) {
    this.segment = info.id;
    const trailerAt = info.bytes - TRAILER_BYTES;
    const trailer = new ByteReader(storage.read(info.id, trailerAt, TRAILER_BYTES)).view;
    checkFormat('segment', trailer.getUint32(4, true), `segment ${info.id}`);
    const length = trailer.getUint32(0, true);
    const reader = (this.reader = new ByteReader(storage.read(info.id, trailerAt - length, length)));

    this.documents = reader.varint();
    this.english = reader.varint() === 1;
    this.blockCount = reader.varint();
    const lastSections = [...COLUMN_ORDER, 'lexicon'].map(() => reader.varint());
    const starts = (this.starts = new Float64Array(1 + 2 * this.blockCount + lastSections.length));
    this.heads = new Float64Array(this.blockCount);
    this.keysAt = new Uint32Array(this.blockCount);
    let [sections, end] = [0, 0];
    const addSection = (bytes: number): void => {
      end += bytes;
      starts[++sections] = end;
    };
    for (let block = 0; block < this.blockCount; block++) {
      this.keysAt[block] = reader.at;
      this.heads[block] = readHead(reader);
      addSection(reader.varint());
      addSection(reader.varint());
    }
    lastSections.forEach(addSection);
  }

  /** Its memory, with that of a segment's places for its blocks. */
  get size(): number {
    return this.reader.bytes.length + 64 * this.blockCount;
  }

  /** The last block whose first key is not after `key`, or -1. */
  blockOf({ head, text }: DictionaryKey): number {
    const { heads } = this;
    // The processor cannot guess these comparisons, so they steer arithmetic and not branches.
    let after = 0;
    for (let left = heads.length; left > 0;) {
      const half = left >>> 1;
      after += (left - half) * Number(heads[after + half] <= head);
      left = half;
    }
    if (after === 0 || heads[after - 1] < head || this.startsBy(after - 1, text)) return after - 1;
    let low = 0;
    for (let high = after - 1; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.startsBy(middle, text)) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  readTerms(storage: SegmentStorage, block: number): Uint8Array {
    return this.read(storage, 2 * block);
  }

  readPositions(storage: SegmentStorage, block: number): Uint8Array {
    return this.read(storage, 2 * block + 1);
  }

  /** `from` and `to` count bytes of the column. */
  readColumn(storage: SegmentStorage, name: keyof Columns, from?: number, to?: number): Uint8Array {
    return this.read(storage, 2 * this.blockCount + COLUMN_ORDER.indexOf(name), from, to);
  }

  readLexicon(storage: SegmentStorage): Uint8Array {
    return this.read(storage, 2 * this.blockCount + COLUMN_ORDER.length);
  }

  private startsBy(block: number, key: string): boolean {
    this.reader.at = this.keysAt[block];
    return this.reader.compareByteString(key) <= 0;
  }

  private read(storage: SegmentStorage, section: number, from = 0, to = Infinity): Uint8Array {
    const start = this.starts[section];
    return storage.read(this.segment, start + from, Math.min(to, this.starts[section + 1] - start) - from);
  }
}

function readHead(reader: ByteReader): number {
  const length = reader.varint();
  let head = 0;
  for (let i = 0; i < HEAD_BYTES; i++) head = 256 * head + (i < length ? reader.bytes[reader.at + i] : 0);
  reader.at += length;
  return head;
}
