import type { BitReader } from './bit-reader.js';
import { BlockDamage } from './format.js';

const MAX_CODE_BITS = 20;
const QUICK_BITS = 10;

/** A canonical Huffman code. An entry is `symbol << 5 | code length`. */
export class HuffmanCode {
  /** Entries by the next QUICK_BITS bits; 0 where the code is longer. */
  private readonly quick: Uint16Array = new Uint16Array(1 << QUICK_BITS);
  /** By length: where its codes end, left-aligned in MAX_CODE_BITS, and what turns a code into an index of `sorted`. */
  private readonly limits: Int32Array = new Int32Array(MAX_CODE_BITS + 1);
  private readonly offsets: Int32Array = new Int32Array(MAX_CODE_BITS + 1);
  private readonly sorted: Uint16Array;

  constructor(bits: BitReader, symbolCount: number) {
    const lengths = readLengths(bits, symbolCount);
    this.sorted = new Uint16Array(symbolCount);
    let code = 0;
    let placed = 0;
    for (let length = 1; length <= MAX_CODE_BITS; length++, code <<= 1) {
      this.offsets[length] = placed - code;
      for (let symbol = 0; symbol < symbolCount; symbol++) {
        if (lengths[symbol] !== length) continue;
        if (code >= 1 << length) throw new BlockDamage('has more Huffman codes than fit');
        const entry = (symbol << 5) | length;
        const spare = QUICK_BITS - length;
        if (spare >= 0) this.quick.fill(entry, code << spare, (code + 1) << spare);
        this.sorted[placed++] = entry;
        code++;
      }
      this.limits[length] = code << (MAX_CODE_BITS - length);
    }
  }

  /** The entry of the code in the top bits of `word`. */
  lookUp(word: number): number {
    return this.quick[word >>> (32 - QUICK_BITS)] || this.lookUpLong(word >>> (32 - MAX_CODE_BITS));
  }

  private lookUpLong(bits: number): number {
    for (let length = QUICK_BITS + 1; length <= MAX_CODE_BITS; length++) {
      if (bits < this.limits[length]) return this.sorted[this.offsets[length] + (bits >>> (MAX_CODE_BITS - length))];
    }
    throw new BlockDamage('uses a Huffman code that it does not define');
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
