import { BLOCK_CAPACITY, COLUMN, COUNTS, LANES, LANE_STATES, LINKS, STRETCHES, STRETCH_BITS, WALKED } from './layout';

const STRETCH_ROWS: u32 = 1 << STRETCH_BITS;

// A lane: the row that it is at, where it writes, and its stretch.
const ROW = LANE_STATES;
const CURSOR = LANE_STATES + 4;
const STRETCH = LANE_STATES + 8;
// A stretch: where its text starts and ends, and the stretch that follows it.
const START = STRETCHES;
const END = STRETCHES + 4;
const NEXT = STRETCHES + 8;

/**
 * Replaces the last column of the Burrows-Wheeler matrix by the text that starts at row `origin`. The text is a linked
 * list through a table larger than the cache, and one walk along it waits for memory at every step. So the list is cut
 * at every 1,024th row, LANES stretches are walked side by side, which lets their misses overlap, and the stretches are
 * then put in order: the list ranking of Helman and JáJá, "Designing Practical Efficient Algorithms for Symmetric
 * Multiprocessors" (1999).
 */
export function invert(length: u32, origin: u32): void {
  link(length);
  // Cutting at the rows that share the origin's low bits makes the origin the start of a stretch.
  walk(length, origin % STRETCH_ROWS);
  // A text that repeats itself is a shorter cycle, which this goes around until the block is full.
  for (let filled: u32 = 0, stretch = stretchOf(origin); filled < length; stretch = load<u32>(stretch, NEXT)) {
    const start = load<u32>(stretch, START);
    const size = min(load<u32>(stretch, END) - start, length - filled);
    memory.copy(COLUMN + filled, start, size);
    filled += size;
  }
}

function stretchOf(row: u32): u32 {
  return 16 * (row >> STRETCH_BITS);
}

/** A link is `next row << 8 | byte`. */
function link(length: u32): void {
  for (let at: u32 = 0, place: u32 = 0; at < 1024; at += 4) {
    const count = load<u32>(at, COUNTS);
    store<u32>(at, place, COUNTS);
    place += 4 * count;
  }
  for (let row: u32 = 0; row < length; row++) {
    const byte: u32 = load<u8>(row, COLUMN);
    const place = load<u32>(4 * byte, COUNTS);
    store<u32>(4 * byte, place + 4, COUNTS);
    store<u32>(place, (row << 8) | byte, LINKS);
  }
}

function begin(lane: u32, row: u32, cursor: u32): void {
  store<u32>(lane, row, ROW);
  store<u32>(lane, cursor, CURSOR);
  store<u32>(lane, stretchOf(row), STRETCH);
  store<u32>(stretchOf(row), cursor, START);
}

function walk(length: u32, firstCut: u32): void {
  let nextCut = firstCut;
  let lanesEnd: u32 = 0;
  for (let lane: u32 = 0; lane < LANES && nextCut < length; lane++, lanesEnd += 16, nextCut += STRETCH_ROWS)
    begin(lanesEnd, nextCut, u32(WALKED) + lane * BLOCK_CAPACITY);

  while (lanesEnd > 0) {
    for (let lane: u32 = 0; lane < lanesEnd; lane += 16) {
      const found = load<u32>(4 * load<u32>(lane, ROW), LINKS);
      const row = found >> 8;
      const cursor = load<u32>(lane, CURSOR) + 1;
      store<u8>(cursor - 1, found);
      store<u32>(lane, cursor, CURSOR);
      store<u32>(lane, row, ROW);
      if (row % STRETCH_ROWS !== firstCut) continue;

      const stretch = load<u32>(lane, STRETCH);
      store<u32>(stretch, cursor, END);
      store<u32>(stretch, stretchOf(row), NEXT);
      if (nextCut < length) {
        begin(lane, nextCut, cursor);
        nextCut += STRETCH_ROWS;
      } else {
        lanesEnd -= 16;
        v128.store(lane, v128.load(lanesEnd, LANE_STATES), LANE_STATES);
      }
    }
  }
}
