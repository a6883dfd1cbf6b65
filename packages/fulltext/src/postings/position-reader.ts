import { unpackOne } from '../encoding/bit-packing.js';
import type { ByteReader } from '../encoding/byte-reader.js';
import type { IntList } from '../encoding/int-list.js';
import { BLOCK } from './layout.js';
import type { PostingsCursor } from './postings-cursor.js';

/** Reads the positions of some of a list's documents, in ascending order, and of no others. */
export class PositionReader {
  private readonly cursor: PostingsCursor;
  private readonly view: DataView;
  private readonly blocksAt: number;
  /** The documents of its block before this place in the list have `occurrences` in all. */
  private place: number = 0;
  private occurrences: number = 0;

  /** `positions` stands at those of the cursor's term. */
  constructor(cursor: PostingsCursor, positions: ByteReader) {
    this.cursor = cursor;
    for (let forms = positions.varint(); forms > 0; forms--) positions.skipByteString();
    this.view = positions.view;
    this.blocksAt = positions.at;
  }

  /** Appends those of the document at a place in the list, ascending. */
  read(place: number, into: IntList): void {
    const { cursor, view } = this;
    const block = place >>> 7;
    if (this.place < block * BLOCK) {
      this.place = block * BLOCK;
      this.occurrences = 0;
    }
    const before = (this.occurrences += cursor.occurrencesBetween(this.place, place));
    this.place = place;

    const at = this.blocksAt + cursor.positionsOffset(block);
    const width = view.getUint8(at);
    const frequency = cursor.frequencyOf(place);
    into.reserve(frequency);
    for (let i = 0, position = 0; i < frequency; i++) {
      into.values[into.length++] = position += unpackOne(view, at + 1, width, before + i);
    }
  }
}
