import { unpackOne } from '../encoding/bit-packing.js';
import type { ByteReader } from '../encoding/byte-reader.js';
import type { IntList } from '../encoding/int-list.js';
import type { PostingsCursor } from './postings-cursor.js';

/** Reads the positions of the documents that a cursor stops at, and no others. */
export class PositionReader {
  readonly cursor: PostingsCursor;
  private readonly view: DataView;
  private readonly blocksAt: number;
  private block: number = -1;
  private gapsAt: number = 0;
  private width: number = 0;
  /** The block's documents before `index` have `occurrences` in all. */
  private index: number = 0;
  private occurrences: number = 0;

  /** `positions` stands at those of the cursor's term. */
  constructor(cursor: PostingsCursor, positions: ByteReader) {
    this.cursor = cursor;
    for (let forms = positions.varint(); forms > 0; forms--) positions.skipByteString();
    this.view = positions.view;
    this.blocksAt = positions.at;
  }

  /** Appends those of the cursor's document, ascending. */
  read(into: IntList): void {
    const { cursor, view } = this;
    if (cursor.unpacked !== this.block) {
      const at = this.blocksAt + cursor.positionsOffset();
      this.block = cursor.unpacked;
      this.width = view.getUint8(at);
      this.gapsAt = at + 1;
      this.index = this.occurrences = 0;
    }
    let { index, occurrences } = this;
    for (; index < cursor.index; index++) occurrences += cursor.frequencyAt(index);
    this.index = index;
    this.occurrences = occurrences;

    const frequency = cursor.frequencyAt(index);
    into.reserve(frequency);
    for (let i = 0, position = 0; i < frequency; i++) {
      into.values[into.length++] = position += unpackOne(view, this.gapsAt, this.width, occurrences + i);
    }
  }
}
