import { BitReader } from './bit-reader.js';
import { blockChecksum } from './checksum.js';
import { BlockDamage, MAGIC_BITS } from './format.js';
import { loadKernels, type Kernels } from './kernels.js';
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
  private readonly kernels: Kernels = loadKernels();

  /** The range starts at a block's magic number. */
  decode(range: BitRange): DecodedBlock {
    const { kernels } = this;
    const bits = new BitReader(range.bytes, range.start + MAGIC_BITS);
    try {
      const checksum = bits.read32();
      if (bits.read(1) === 1) throw new BlockDamage('is randomised, which bzip2 has not written since version 0.9.5');
      const origin = bits.read(24);
      const length = readColumn(bits, kernels);
      if (bits.position > range.end) return { kind: 'short' };
      if (origin >= length) throw new BlockDamage('starts outside itself');
      kernels.invert(length, origin);
      const data = kernels.memory.slice(kernels.OUTPUT.value, kernels.OUTPUT.value + kernels.expandRuns(length));
      if (blockChecksum(data) !== checksum) throw new BlockDamage('does not match its checksum');
      return { kind: 'whole', data, checksum, end: bits.position };
    } catch (error) {
      if (!(error instanceof BlockDamage)) throw error;
      return bits.position > range.end ? { kind: 'short' } : { kind: 'damaged', cause: error.message };
    }
  }
}
