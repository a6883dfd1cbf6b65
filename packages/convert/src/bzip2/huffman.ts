import type { BitReader } from './bit-reader.js';
import { BlockDamage } from './format.js';
import type { Kernels } from './kernels.js';

const MAX_CODE_BITS = 20;
const QUICK_BITS = 10;

/** Reads a canonical Huffman code into the kernels' tables of that `index`. An entry is `symbol << 5 | code length`. */
export function readCode(bits: BitReader, symbolCount: number, kernels: Kernels, index: number): void {
  const { buffer } = kernels.memory;
  const start = kernels.CODES.value + index * kernels.CODE_BYTES.value;
  // Entries by the next QUICK_BITS bits; 0 where the code is longer.
  const quick = new Uint16Array(buffer, start, 1 << QUICK_BITS).fill(0);
  // By length: where its codes end, left-aligned in MAX_CODE_BITS, and what turns a code into an index of `sorted`.
  const limits = new Int32Array(buffer, start + kernels.CODE_LIMITS.value, MAX_CODE_BITS + 1);
  const offsets = new Int32Array(buffer, start + kernels.CODE_OFFSETS.value, MAX_CODE_BITS + 1);
  const sorted = new Uint16Array(buffer, start + kernels.CODE_SORTED.value, symbolCount);

  const lengths = readLengths(bits, symbolCount);
  let code = 0;
  let placed = 0;
  for (let length = 1; length <= MAX_CODE_BITS; length++, code <<= 1) {
    offsets[length] = placed - code;
    for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1)) {
      if (code >= 1 << length) throw new BlockDamage('has more Huffman codes than fit');
      const entry = (symbol << 5) | length;
      const spare = QUICK_BITS - length;
      if (spare >= 0) quick.fill(entry, code << spare, (code + 1) << spare);
      sorted[placed++] = entry;
      code++;
    }
    limits[length] = code << (MAX_CODE_BITS - length);
  }
}

function readLengths(bits: BitReader, symbolCount: number): Uint8Array {
  const lengths = new Uint8Array(symbolCount);
  let length = bits.read(5);
  for (let symbol = 0; symbol < symbolCount; symbol++) {
    for (;;) {
      if (length < 1 || length > MAX_CODE_BITS) throw new BlockDamage('has a Huffman code of an impossible length');
      if (bits.read(1) === 0) break;
      length += bits.read(1) === 0 ? 1 : -1;
    }
    lengths[symbol] = length;
  }
  return lengths;
}
