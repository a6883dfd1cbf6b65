import {
  BLOCK_CAPACITY,
  CODES,
  CODE_BYTES,
  CODE_LIMITS,
  CODE_OFFSETS,
  CODE_SORTED,
  COLUMN,
  COUNTS,
  INPUT_END,
  RECENT,
  SELECTORS,
  SHUFFLES,
} from './layout';

const SYMBOLS_PER_SELECTOR = 50;
const QUICK_BITS = 10;
const MAX_CODE_BITS = 20;

const NO_END = -1;
const TOO_LARGE = -2;
const UNDEFINED_CODE = -3;

/** The bit of the input at which `readSymbols` stopped. */
export let stoppedAt: u32 = 0;

/**
 * Undoes the Huffman, zero-run and move-to-front coding, and returns the length of the column or one of the faults
 * above. Whether a symbol is a run or a rank cannot be predicted, so both take one path without a branch: a run is
 * rank 0, several times over. The first 16 ranks, which most symbols have, stay in a register.
 */
export function readSymbols(start: u32, inputBits: u32, selectors: u32, endSymbol: u32): i32 {
  prepare();
  let front = v128.load(RECENT);
  let position = start;
  let length: u32 = 0;
  let weight: u32 = 1;
  for (let group: u32 = 0; group < selectors && position <= inputBits; group++) {
    const code = CODES + CODE_BYTES * load<u8>(group, SELECTORS);
    for (let left = SYMBOLS_PER_SELECTOR; left > 0; left--) {
      const bits = load<u64>(INPUT_END - 8 - (position >> 3)) << (position & 7);
      let entry: u32 = load<u16>(code + 2 * u32(bits >> (64 - QUICK_BITS)));
      if (entry === 0) {
        entry = longEntry(code, u32(bits >> (64 - MAX_CODE_BITS)));
        if (entry === 0) return stop(position, UNDEFINED_CODE);
      }
      position += entry & 31;
      const symbol = entry >> 5;
      if (symbol === endSymbol) return stop(position, length);

      // Symbols 0 and 1 are the digits 1 and 2 of a run's length in bijective base 2, lowest first.
      const isRun = symbol < 2;
      const count = select<u32>(weight << symbol, 1, isRun);
      const rank = select<u32>(0, symbol - 1, isRun);
      weight = select<u32>(weight << 1, 1, isRun);
      if (length + count > BLOCK_CAPACITY) return stop(position, TOO_LARGE);
      if (rank < 16) front = i8x16.swizzle(front, v128.load(16 * rank, SHUFFLES));
      else front = fromBehind(front, rank);

      const byte = u32(i8x16.extract_lane_u(front, 0));
      const copies = i8x16.splat(i8(byte));
      v128.store(length, copies, COLUMN);
      for (let at: u32 = 16; at < count; at += 16) v128.store(length + at, copies, COLUMN);
      store<u32>(4 * byte, load<u32>(4 * byte, COUNTS) + count, COUNTS);
      length += count;
    }
  }
  return stop(position, NO_END);
}

function stop(position: u32, result: i32): i32 {
  stoppedAt = position;
  return result;
}

function prepare(): void {
  for (let at: u32 = 0; at < 256; at++) {
    const rank = at >> 4;
    const lane = at & 15;
    store<u8>(at, lane === 0 ? rank : lane <= rank ? lane - 1 : lane, SHUFFLES);
    store<u32>(4 * at, 0, COUNTS);
  }
}

/** 0 where the code has no such word. */
function longEntry(code: usize, bits: u32): u32 {
  let length = QUICK_BITS + 1;
  while (length <= MAX_CODE_BITS && bits >= load<u32>(code + 4 * length, CODE_LIMITS)) length++;
  if (length > MAX_CODE_BITS) return 0;
  const place = load<i32>(code + 4 * length, CODE_OFFSETS) + (bits >> (MAX_CODE_BITS - length));
  return load<u16>(code + 2 * place, CODE_SORTED);
}

/** Moves a rank of 16 or more to the front, and returns the new first 16. */
function fromBehind(front: v128, rank: u32): v128 {
  const moved = i8x16.splat(load<i8>(rank, RECENT));
  const ranks = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  let before = front;
  for (let at: u32 = 16; at <= rank; at += 16) {
    const old = v128.load(at, RECENT);
    const stays = i8x16.gt_s(ranks, i8x16.splat(i8(min<u32>(rank - at, 15))));
    v128.store(at, v128.bitselect(old, pushed(before, old), stays), RECENT);
    before = old;
  }
  return pushed(moved, front);
}

/** The last byte of `before`, then all but the last of `bytes`. */
function pushed(before: v128, bytes: v128): v128 {
  return i8x16.shuffle(before, bytes, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30);
}
