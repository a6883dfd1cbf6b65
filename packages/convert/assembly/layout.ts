// Where everything lies in a decoder's memory. Pages that a block does not touch cost nothing.

/** The most bytes that a block holds before its runs are expanded. */
export const BLOCK_CAPACITY: u32 = 900_000;
export const LANES: u32 = 16;
export const STRETCH_BITS: u32 = 10;

const KB: usize = 1024;
const MB: usize = 1024 * KB;

/** The move-to-front list. */
export const RECENT: usize = 1 * KB;
/** For each rank below 16, the shuffle that brings it to the front. */
export const SHUFFLES: usize = RECENT + 256;
/** How often each byte is in the column. */
export const COUNTS: usize = 2 * KB;
/** Four words for each lane of the walk, and for each stretch. */
export const LANE_STATES: usize = 3 * KB;
export const STRETCHES: usize = 4 * KB;
export const SELECTORS: usize = 32 * KB;

/** Six Huffman codes, each with the four tables of src/bzip2/huffman.ts. */
export const CODES: usize = 64 * KB;
export const CODE_BYTES: usize = 4 * KB;
export const CODE_LIMITS: usize = 2 * KB;
export const CODE_OFFSETS: usize = CODE_LIMITS + 128;
export const CODE_SORTED: usize = CODE_OFFSETS + 128;

export const COLUMN: usize = 128 * KB;
/** The input ends here and lies backwards, so that a little-endian load gives its bits in order. */
export const INPUT_END: usize = 5 * MB;
export const LINKS: usize = INPUT_END;
/** Each lane has room for a whole block, and touches about a sixteenth of it. */
export const WALKED: usize = 9 * MB;
/** Five bytes of a block may stand for 259. */
export const OUTPUT: usize = 23 * MB;
