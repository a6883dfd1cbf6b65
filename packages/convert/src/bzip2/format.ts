// A file is one or more streams. A stream is `BZh`, a digit, blocks, END_MAGIC, a checksum of the blocks' checksums,
// and padding to a whole byte. Blocks are not aligned to bytes and do not state their length.

export const BLOCK_MAGIC = 0x314159265359;
export const END_MAGIC = 0x177245385090;
export const MAGIC_BITS = 48;
/** `BZh` */
export const STREAM_MAGIC = 0x425a68;

/** Above what a full block takes with the longest code for every symbol. */
export const MAX_PACKED_BYTES = 3 * 1024 * 1024;

/** Its message says what is wrong with the block. */
export class BlockDamage extends Error {}
