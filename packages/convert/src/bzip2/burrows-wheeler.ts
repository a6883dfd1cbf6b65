import { BLOCK_CAPACITY } from './format.js';

const LANES = 16;
const STRETCH_BITS = 10;
const STRETCH_MASK = (1 << STRETCH_BITS) - 1;
const MAX_STRETCHES = (BLOCK_CAPACITY >> STRETCH_BITS) + 1;

/**
 * Inverts the Burrows-Wheeler transform. The text is a linked list through a table larger than the cache, and one walk
 * along it waits for memory at every step. So the list is cut at every 1,024th row, LANES stretches are walked side by
 * side, which lets their misses overlap, and the stretches are then put in order: the list ranking of Helman and JáJá,
 * "Designing Practical Efficient Algorithms for Symmetric Multiprocessors" (1999).
 */
export class BurrowsWheeler {
  /** By row: `next row << 8 | byte`. */
  private readonly links: Int32Array = new Int32Array(BLOCK_CAPACITY);
  /** Each lane has room for a whole block, and touches about a sixteenth of it. */
  private readonly walked: Uint8Array = new Uint8Array(LANES * BLOCK_CAPACITY);
  /** By stretch: its range in `walked`, and the stretch that follows it in the text. */
  private readonly starts: Int32Array = new Int32Array(MAX_STRETCHES);
  private readonly ends: Int32Array = new Int32Array(MAX_STRETCHES);
  private readonly successors: Int32Array = new Int32Array(MAX_STRETCHES);

  /** Replaces the last column by the text that starts at row `origin`. Uses up `counts`. */
  invert(column: Uint8Array, counts: Int32Array, origin: number): void {
    this.link(column, counts);
    // Cutting at the rows that share the origin's low bits makes the origin the start of a stretch.
    this.walk(column.length, origin & STRETCH_MASK);
    // A text that repeats itself is a shorter cycle, which this goes around until the block is full.
    for (let filled = 0, stretch = origin >> STRETCH_BITS; filled < column.length; stretch = this.successors[stretch]) {
      const start = this.starts[stretch];
      const size = Math.min(this.ends[stretch] - start, column.length - filled);
      column.set(this.walked.subarray(start, start + size), filled);
      filled += size;
    }
  }

  private link(column: Uint8Array, counts: Int32Array): void {
    const { links } = this;
    for (let byte = 0, row = 0; byte < 256; byte++) {
      const count = counts[byte];
      counts[byte] = row;
      row += count;
    }
    for (let row = 0; row < column.length; row++) {
      const byte = column[row];
      links[counts[byte]++] = (row << 8) | byte;
    }
  }

  private walk(length: number, firstCut: number): void {
    const { links, walked, starts, ends, successors } = this;
    const rows = new Int32Array(LANES);
    const cursors = new Int32Array(LANES);
    const stretches = new Int32Array(LANES);
    let nextCut = firstCut;
    let lanes = 0;
    for (; lanes < LANES && nextCut < length; lanes++, nextCut += 1 << STRETCH_BITS) {
      rows[lanes] = nextCut;
      stretches[lanes] = lanes;
      starts[lanes] = cursors[lanes] = lanes * BLOCK_CAPACITY;
    }
    while (lanes > 0) {
      for (let lane = 0; lane < lanes; lane++) {
        const link = links[rows[lane]];
        const row = link >> 8;
        walked[cursors[lane]++] = link;
        rows[lane] = row;
        if ((row & STRETCH_MASK) !== firstCut) continue;

        ends[stretches[lane]] = cursors[lane];
        successors[stretches[lane]] = row >> STRETCH_BITS;
        if (nextCut < length) {
          rows[lane] = nextCut;
          stretches[lane] = nextCut >> STRETCH_BITS;
          starts[stretches[lane]] = cursors[lane];
          nextCut += 1 << STRETCH_BITS;
        } else {
          lanes--;
          rows[lane] = rows[lanes];
          cursors[lane] = cursors[lanes];
          stretches[lane] = stretches[lanes];
        }
      }
    }
  }
}
