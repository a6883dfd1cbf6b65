// AssemblyScript, compiled to dist/bzip2.wasm: the loops of a bzip2 decoder that run for every byte of a block.

import { COLUMN, OUTPUT } from './layout';

export { invert } from './burrows-wheeler';
export {
  CODES,
  CODE_BYTES,
  CODE_LIMITS,
  CODE_OFFSETS,
  CODE_SORTED,
  INPUT_END,
  OUTPUT,
  RECENT,
  SELECTORS,
} from './layout';
export { readSymbols, stoppedAt } from './symbols';

/** Four equal bytes are followed by a count of further ones. Writes the block to OUTPUT, and returns its size. */
export function expandRuns(length: u32): u32 {
  let to: u32 = 0;
  let at: u32 = 0;
  while (at < length) {
    const bytes = v128.load(at, COLUMN);
    const twice = i8x16.eq(bytes, v128.load(at, COLUMN + 1));
    const again = v128.and(i8x16.eq(bytes, v128.load(at, COLUMN + 2)), i8x16.eq(bytes, v128.load(at, COLUMN + 3)));
    const plain = u32(ctz(i8x16.bitmask(v128.and(twice, again)) | 0x10000));
    v128.store(to, bytes, OUTPUT);
    // Without a count after it, what looks like a run is the end of the block, or lies past it.
    if (plain === 16 || at + plain + 4 >= length) {
      at += 16;
      to += 16;
      continue;
    }
    const copies = v128.load8_splat(at + plain, COLUMN);
    const count: u32 = 4 + load<u8>(at + plain, COLUMN + 4);
    to += plain;
    for (let done: u32 = 0; done < count; done += 16) v128.store(to + done, copies, OUTPUT);
    to += count;
    at += plain + 5;
  }
  return to - (at - length);
}
