/**
 * A term's postings:
 *
 *     varint documents
 *     bounds of the whole term                    when there are several blocks
 *     for each block: last document, offset of the block, offset of its positions (u32 each), bounds
 *                                                 when there are more than FEW documents
 *     for each block: two widths (u8 each), packed gaps between documents, packed frequencies, each less one
 *
 * Its positions lie apart, so that ranking never reads them:
 *
 *     varint forms, then each form's code
 *     for each block: a width (u8), packed gaps between positions, packed form indexes
 */

export const BLOCK = 128;
/** Scoring a list this short costs less than storing its bounds. */
export const FEW = 12;

/** Bounds are this many pairs of a frequency and a length (u16 each). See bounds.ts. */
export const BOUND_PAIRS = 4;
export const BOUNDS_BYTES = 4 * BOUND_PAIRS;

export const SKIP_LAST_DOC = 0;
export const SKIP_OFFSET = 4;
export const SKIP_POSITIONS = 8;
export const SKIP_BOUNDS = 12;
export const SKIP_BYTES = SKIP_BOUNDS + BOUNDS_BYTES;

/** Past every document. */
export const END = 0x3fffffff;
