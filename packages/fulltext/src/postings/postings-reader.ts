import { bitsFor, packedBytes, unpackOne } from '../encoding/bit-packing.js';
import type { ByteReader } from '../encoding/byte-reader.js';
import { BLOCK } from './layout.js';
import type { PostingList } from './posting-list.js';
import type { PostingsCursor } from './postings-cursor.js';

const formIndexes: number[] = [];
const blockFrequencies = new Int32Array(BLOCK);

/**
 * Appends a whole list, with its positions, to `into`. `positions` stands at the term's own. `renumber` gives each
 * document's number in `into`, or -1 to leave it out.
 */
export function readPostings(
  cursor: PostingsCursor,
  positions: ByteReader,
  renumber: Int32Array | undefined,
  into: PostingList,
): void {
  const formCount = positions.varint();
  for (let form = 0; form < formCount; form++) {
    const length = positions.varint();
    formIndexes[form] = into.codes.intern(positions.bytes, positions.at, (positions.at += length));
  }
  const formWidth = formCount > 0 ? bitsFor(formCount - 1) : 0;
  const { view } = positions;

  for (let left = cursor.count, from = 0; left > 0; left -= cursor.size, from = cursor.docs[cursor.size - 1] + 1) {
    cursor.seek(from);
    const { size, docs: found } = cursor;
    let occurrences = 0;
    for (let i = 0; i < size; i++) occurrences += blockFrequencies[i] = cursor.frequencyAt(i);
    let width = 0;
    let gapsAt = 0;
    let formsAt = 0;
    if (formCount > 0) {
      width = positions.bytes[positions.at];
      gapsAt = positions.at + 1;
      formsAt = gapsAt + packedBytes(occurrences, width);
      positions.at = formsAt + packedBytes(occurrences, formWidth);
    }

    into.reserve(size, formCount > 0 ? occurrences : 0);
    const docs = into.docs.values;
    const frequencies = into.frequencies.values;
    const gaps = into.gaps.values;
    const forms = into.forms.values;
    let nextDoc = into.docs.length;
    let next = into.gaps.length;
    for (let i = 0, first = 0; i < size; first += blockFrequencies[i++]) {
      const number = renumber ? renumber[found[i]] : found[i];
      if (number < 0) continue;
      docs[nextDoc] = number;
      frequencies[nextDoc++] = blockFrequencies[i];
      for (let occurrence = first; formCount > 0 && occurrence < first + blockFrequencies[i]; occurrence++) {
        gaps[next] = unpackOne(view, gapsAt, width, occurrence);
        forms[next++] = formIndexes[unpackOne(view, formsAt, formWidth, occurrence)];
      }
    }
    into.docs.length = into.frequencies.length = nextDoc;
    into.gaps.length = into.forms.length = next;
  }
}
