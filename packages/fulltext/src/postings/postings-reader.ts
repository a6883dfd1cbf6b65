import { bitsFor, packedBytes, unpackOne } from '../encoding/bit-packing.js';
import type { ByteReader } from '../encoding/byte-reader.js';
import { END } from './layout.js';
import type { PostingList } from './posting-list.js';
import type { PostingsCursor } from './postings-cursor.js';

const formIndexes: number[] = [];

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
  for (let form = 0; form < formCount; form++) formIndexes[form] = into.formIndex(positions.byteString());
  const formWidth = formCount > 0 ? bitsFor(formCount - 1) : 0;
  const { view } = positions;

  for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.size)) {
    let width = 0;
    let gapsAt = 0;
    let formsAt = 0;
    if (formCount > 0) {
      let occurrences = 0;
      for (let i = 0; i < cursor.size; i++) occurrences += cursor.frequencyAt(i);
      width = view.getUint8(positions.at);
      gapsAt = positions.at + 1;
      formsAt = gapsAt + packedBytes(occurrences, width);
      positions.at = formsAt + packedBytes(occurrences, formWidth);
    }
    for (let i = 0, first = 0; i < cursor.size; i++) {
      const frequency = cursor.frequencyAt(i);
      const number = renumber ? renumber[cursor.docs[i]] : cursor.docs[i];
      if (number >= 0) {
        into.docs.push(number);
        into.frequencies.push(frequency);
        for (let occurrence = first; formCount > 0 && occurrence < first + frequency; occurrence++) {
          into.gaps.push(unpackOne(view, gapsAt, width, occurrence));
          into.forms.push(formIndexes[unpackOne(view, formsAt, formWidth, occurrence)]);
        }
      }
      first += frequency;
    }
  }
}
