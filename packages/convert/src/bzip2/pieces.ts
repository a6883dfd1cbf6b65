import { GrowingBytes } from '../growing-bytes.js';
import { BitReader } from './bit-reader.js';
import type { BitRange } from './block-decoder.js';
import { BLOCK_MAGIC, MAX_PACKED_BYTES } from './format.js';

/** The bits from one occurrence of the block magic to the next. Packed data can hold that pattern by chance. */
export interface Piece extends BitRange {
  /** Of `bytes` in the file. */
  offset: number;
  /** False for the piece that opens the file, and for one that follows a piece too long to be a block. */
  startsWithMagic: boolean;
  last: boolean;
}

/** By the two bytes after the one in which the magic starts: a bit for each place in that byte where it could. */
const STARTS = new Uint8Array(1 << 16);
for (let bit = 0; bit < 8; bit++) STARTS[Math.floor(BLOCK_MAGIC / 2 ** (24 + bit)) % 65536] |= 1 << bit;

/** The first bit of the first magic that starts in the bytes from `from` up to `to`, or -1. */
function findMagic(bytes: Uint8Array, from: number, to: number): number {
  for (let at = from; at < to; at++) {
    const starts = STARTS[(bytes[at + 1] << 8) | bytes[at + 2]];
    if (starts === 0) continue;
    for (let bit = 0; bit < 8; bit++) {
      if (starts & (1 << bit) && new BitReader(bytes, at * 8 + bit).read48() === BLOCK_MAGIC) return at * 8 + bit;
    }
  }
  return -1;
}

/** With `from`, the input is the file from that byte on, and a block starts at that bit of it. */
export async function* cutIntoPieces(
  input: AsyncIterable<Uint8Array>,
  from?: { offset: number; bit: number },
): AsyncGenerator<Piece, void> {
  const held = new GrowingBytes();
  let offset = from?.offset ?? 0;
  let start = from?.bit ?? 0;
  let startsWithMagic = from !== undefined;
  let searched = startsWithMagic ? 1 : 0;

  function cut(end: number, last: boolean): Piece {
    const piece = { bytes: held.copy(Math.ceil(end / 8)), start, end, offset, startsWithMagic, last };
    held.dropFirst(end >>> 3);
    offset += end >>> 3;
    start = end & 7;
    return piece;
  }

  for await (const chunk of input) {
    held.append(chunk);
    for (;;) {
      // A magic touches up to seven bytes.
      const searchable = Math.min(held.length - 6, MAX_PACKED_BYTES);
      const magic = findMagic(held.view(), searched, searchable);
      if (magic < 0 && searchable < MAX_PACKED_BYTES) {
        searched = Math.max(searched, searchable);
        break;
      }
      yield cut(magic < 0 ? searchable * 8 : magic, false);
      startsWithMagic = magic >= 0;
      searched = startsWithMagic ? 1 : 0;
    }
  }
  yield cut(held.length * 8, true);
}

/** Undoes the cut between two neighbours. */
export function joinPieces(first: Piece, second: Piece): Piece {
  const shared = second.offset - first.offset;
  const bytes = new Uint8Array(shared + second.bytes.length);
  bytes.set(first.bytes.subarray(0, shared));
  bytes.set(second.bytes, shared);
  return { ...first, bytes, end: shared * 8 + second.end, last: second.last };
}
