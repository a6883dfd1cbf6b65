import { bitsFor, pack, widthOf } from '../encoding/bit-packing.js';
import type { ByteWriter } from '../encoding/byte-writer.js';
import { writeBounds } from './bounds.js';
import * as layout from './layout.js';
import type { PostingList } from './posting-list.js';

const { BLOCK, BOUNDS_BYTES, FEW, SKIP_BOUNDS, SKIP_BYTES, SKIP_LAST_DOC, SKIP_OFFSET, SKIP_POSITIONS } = layout;

const docGaps = new Int32Array(BLOCK);
const extraOccurrences = new Int32Array(BLOCK);

/** Appends a list as layout.ts describes. `lengths` holds the content length of each document of the segment. */
export function writePostings(list: PostingList, lengths: Uint32Array, out: ByteWriter, positions: ByteWriter): void {
  const count = list.docs.length;
  const docs = list.docs.values;
  const frequencies = list.frequencies.values;
  const { codes } = list;

  out.varint(count);
  if (count > BLOCK) writeBounds(out, out.skip(BOUNDS_BYTES), { docs, frequencies, lengths }, 0, count);
  let skip = out.skip(count > FEW ? Math.ceil(count / BLOCK) * SKIP_BYTES : 0);
  const firstBlock = out.length;

  positions.varint(codes.count);
  for (let form = 0; form < codes.count; form++)
    positions.byteString(codes.out.bytes, codes.startOf(form), codes.endOf(form));
  const firstPositions = positions.length;

  let previous = -1;
  let occurrence = 0;
  for (let start = 0; start < count; start += BLOCK, skip += SKIP_BYTES) {
    const size = Math.min(BLOCK, count - start);
    if (count > FEW) {
      out.setUint32(skip + SKIP_LAST_DOC, docs[start + size - 1]);
      out.setUint32(skip + SKIP_OFFSET, out.length - firstBlock);
      out.setUint32(skip + SKIP_POSITIONS, positions.length - firstPositions);
      writeBounds(out, skip + SKIP_BOUNDS, { docs, frequencies, lengths }, start, start + size);
    }
    let occurrences = 0;
    for (let i = 0; i < size; i++) {
      docGaps[i] = docs[start + i] - previous - 1;
      previous = docs[start + i];
      extraOccurrences[i] = frequencies[start + i] - 1;
      occurrences += frequencies[start + i];
    }
    const docWidth = widthOf(docGaps, 0, size);
    const frequencyWidth = widthOf(extraOccurrences, 0, size);
    out.uint8(docWidth);
    out.uint8(frequencyWidth);
    pack(out, docGaps, 0, size, docWidth);
    pack(out, extraOccurrences, 0, size, frequencyWidth);

    if (codes.count > 0) writeOccurrences(list, occurrence, occurrence + occurrences, positions);
    occurrence += occurrences;
  }
}

function writeOccurrences(list: PostingList, start: number, end: number, positions: ByteWriter): void {
  const width = widthOf(list.gaps.values, start, end);
  positions.uint8(width);
  pack(positions, list.gaps.values, start, end, width);
  pack(positions, list.forms.values, start, end, bitsFor(list.codes.count - 1));
}
