import type { BitReader } from './bit-reader.js';
import { BlockDamage, MAX_PACKED_BYTES } from './format.js';
import { readCode } from './huffman.js';
import type { Kernels } from './kernels.js';

/** More than one selector's symbols take, since the kernel checks its place only once for each. */
const PADDING_BYTES = 256;
/** By what the kernel returns, from -1 down. */
const FAULTS = ['has no end', 'is larger than the format allows', 'uses a Huffman code that it does not define'];

/** Leaves the last column of a block's Burrows-Wheeler matrix with the kernels, and returns its length. */
export function readColumn(bits: BitReader, kernels: Kernels): number {
  const { memory } = kernels;
  const alphabet = readAlphabet(bits);
  const codeCount = bits.read(3);
  if (alphabet.length === 0 || codeCount < 2 || codeCount > 6) throw new BlockDamage('has an impossible header');
  const selectors = readSelectors(bits, codeCount);
  for (let index = 0; index < codeCount; index++) readCode(bits, alphabet.length + 2, kernels, index);
  memory.set(alphabet, kernels.RECENT.value);
  memory.set(selectors, kernels.SELECTORS.value);

  const first = bits.position >>> 3;
  const input = bits.bytes.subarray(first, first + MAX_PACKED_BYTES);
  const backwards = memory.subarray(kernels.INPUT_END.value - input.length - PADDING_BYTES, kernels.INPUT_END.value);
  backwards.fill(0, input.length).set(input);
  backwards.reverse();
  const length = kernels.readSymbols(bits.position & 7, 8 * input.length, selectors.length, alphabet.length + 1);
  bits.position = 8 * first + kernels.stoppedAt.value;
  if (length < 0) throw new BlockDamage(FAULTS[-length - 1]);
  return length;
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
