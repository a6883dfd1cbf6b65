import { BitReader } from './bit-reader.js';
import { BurrowsWheeler } from './burrows-wheeler.js';
import { blockChecksum } from './checksum.js';
import { BLOCK_CAPACITY, BlockDamage, MAGIC_BITS } from './format.js';
import { readColumn } from './symbols.js';

/** A range of bits in `bytes`, the first and last of which it may share with its neighbours. */
export interface BitRange {
  bytes: Uint8Array;
  start: number;
  end: number;
}

export type DecodedBlock =
  /** `end` is the bit after the block. */
  | { kind: 'whole'; data: Uint8Array<ArrayBuffer>; checksum: number; end: number }
  /** The block goes on past the range. */
  | { kind: 'short' }
  | { kind: 'damaged'; cause: string };

/** Decodes single bzip2 blocks. It holds some megabytes of tables, so a thread keeps one. */
export class BlockDecoder {
  private readonly column: Uint8Array = new Uint8Array(BLOCK_CAPACITY);
  private readonly transform: BurrowsWheeler = new BurrowsWheeler();

  /** The range starts at a block's magic number. */
  decode(range: BitRange): DecodedBlock {
    const bits = new BitReader(range.bytes, range.start + MAGIC_BITS);
    try {
      const checksum = bits.read32();
      if (bits.read(1) === 1) throw new BlockDamage('is randomised, which bzip2 has not written since version 0.9.5');
      const origin = bits.read(24);
      const counts = new Int32Array(256);
      const column = this.column.subarray(0, readColumn(bits, this.column, counts));
      if (bits.position > range.end) return { kind: 'short' };
      if (origin >= column.length) throw new BlockDamage('starts outside itself');
      this.transform.invert(column, counts, origin);
      const data = expandRuns(column);
      if (blockChecksum(data) !== checksum) throw new BlockDamage('does not match its checksum');
      return { kind: 'whole', data, checksum, end: bits.position };
    } catch (error) {
      if (!(error instanceof BlockDamage)) throw error;
      return bits.position > range.end ? { kind: 'short' } : { kind: 'damaged', cause: error.message };
    }
  }
}

/** Four equal bytes are followed by a count of further ones. */
function expandRuns(text: Uint8Array): Uint8Array<ArrayBuffer> {
  const countsAt: number[] = [];
  let size = text.length;
  for (let at = 0; at + 4 < text.length;) {
    const byte = text[at + 3];
    if (text[at + 2] !== byte) at += 3;
    else if (text[at + 1] !== byte) at += 2;
    else if (text[at] !== byte) at += 1;
    else {
      countsAt.push(at + 4);
      size += text[at + 4] - 1;
      at += 5;
    }
  }
  const data = new Uint8Array(size);
  let from = 0;
  let to = 0;
  for (const at of countsAt) {
    if (at - from > 64) {
      data.set(text.subarray(from, at), to);
      to += at - from;
    } else {
      while (from < at) data[to++] = text[from++];
    }
    for (let left = text[at]; left > 0; left--) data[to++] = text[at - 1];
    from = at + 1;
  }
  data.set(text.subarray(from), to);
  return data;
}
