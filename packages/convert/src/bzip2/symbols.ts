import type { BitReader } from './bit-reader.js';
import { BLOCK_CAPACITY, BlockDamage } from './format.js';
import { HuffmanCode } from './huffman.js';

const SYMBOLS_PER_SELECTOR = 50;

/**
 * Undoes a block's Huffman, zero-run and move-to-front coding. Writes the last column of the Burrows-Wheeler matrix to
 * `column`, adds up how often each byte occurs in `counts`, and returns the column's length.
 */
export function readColumn(bits: BitReader, column: Uint8Array, counts: Int32Array): number {
  const alphabet = readAlphabet(bits);
  const codeCount = bits.read(3);
  if (alphabet.length === 0 || codeCount < 2 || codeCount > 6) throw new BlockDamage('has an impossible header');
  const selectors = readSelectors(bits, codeCount);
  const codes = Array.from({ length: codeCount }, () => new HuffmanCode(bits, alphabet.length + 2));
  return readSymbols(bits, alphabet, selectors, codes, column, counts);
}

function readAlphabet(bits: BitReader): Uint8Array {
  const used: number[] = [];
  const rows = bits.read(16);
  for (let row = 0; row < 16; row++) {
    if ((rows & (0x8000 >> row)) === 0) continue;
    const cells = bits.read(16);
    for (let cell = 0; cell < 16; cell++) if (cells & (0x8000 >> cell)) used.push(row * 16 + cell);
  }
  return Uint8Array.from(used);
}

function readSelectors(bits: BitReader, codeCount: number): Uint8Array {
  const selectors = new Uint8Array(bits.read(15));
  const recent = [0, 1, 2, 3, 4, 5];
  for (let i = 0; i < selectors.length; i++) {
    let rank = 0;
    while (bits.read(1) === 1) if (++rank >= codeCount) throw new BlockDamage('selects a table that it lacks');
    const chosen = recent[rank];
    for (; rank > 0; rank--) recent[rank] = recent[rank - 1];
    selectors[i] = recent[0] = chosen;
  }
  return selectors;
}

function readSymbols(
  bits: BitReader,
  alphabet: Uint8Array,
  selectors: Uint8Array,
  codes: HuffmanCode[],
  column: Uint8Array,
  counts: Int32Array,
): number {
  // Padded for one selector's symbols past the end, so that the loop checks its place once for each selector.
  const padded = new Uint8Array(bits.bytes.length + 4 * SYMBOLS_PER_SELECTOR);
  padded.set(bits.bytes);
  const input = new DataView(padded.buffer);
  const inputBits = bits.bytes.length * 8;
  // The move-to-front list, four bytes to a word, the front in the lowest byte.
  const recent = new Int32Array(64);
  alphabet.forEach((byte, rank) => (recent[rank >> 2] |= byte << ((rank & 3) << 3)));
  const endSymbol = alphabet.length + 1;
  let position = bits.position | 0;
  let length = 0;
  let runWeight = 1;

  for (let group = 0; group < selectors.length && position <= inputBits; group++) {
    const code = codes[selectors[group]];
    for (let left = SYMBOLS_PER_SELECTOR; left > 0; left--) {
      const entry = code.lookUp(input.getInt32(position >>> 3) << (position & 7));
      position += entry & 31;
      const symbol = entry >>> 5;
      if (symbol < 2) {
        // Symbols 0 and 1 are the digits 1 and 2 of a run's length in bijective base 2, lowest first.
        const run = runWeight << symbol;
        const end = length + run;
        if (end > BLOCK_CAPACITY) return overflow(bits, position);
        const byte = recent[0] & 255;
        counts[byte] += run;
        while (length < end) column[length++] = byte;
        runWeight <<= 1;
      } else if (symbol === endSymbol) {
        bits.position = position;
        return length;
      } else {
        if (length === BLOCK_CAPACITY) return overflow(bits, position);
        const byte = moveToFront(recent, symbol - 1);
        counts[byte]++;
        column[length++] = byte;
        runWeight = 1;
      }
    }
    bits.position = position;
  }
  throw new BlockDamage('has no end');
}

function moveToFront(recent: Int32Array, rank: number): number {
  const last = rank >> 2;
  const shift = (rank & 3) << 3;
  const lastWord = recent[last];
  const byte = (lastWord >>> shift) & 255;
  let carry = byte;
  for (let i = 0; i < last; i++) {
    const word = recent[i];
    recent[i] = (word << 8) | carry;
    carry = word >>> 24;
  }
  const staying = -256 << shift;
  recent[last] = (lastWord & staying) | (((lastWord << 8) | carry) & ~staying);
  return byte;
}

function overflow(bits: BitReader, position: number): never {
  bits.position = position;
  throw new BlockDamage('is larger than the format allows');
}
