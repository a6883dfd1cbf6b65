/**
 * A segment is an immutable run of bytes:
 *
 *     for each dictionary block: its terms with their postings, then their positions
 *     the columns, one section each
 *     the lexicon (see lexicon-writer.ts), which a small segment leaves empty
 *     the directory: documents, whether all are in English, the size of each section, and the first key of each block
 *     the directory's size and the format version (u32 each)
 *
 * A dictionary block is its entries (key, offset of the positions, postings), the offset of each (u32), and their count.
 */

/** Where segments are kept. */
export interface SegmentStorage {
  /** Returns verified bytes in a buffer of their own, or in `into`, which has just that length. */
  read(segment: number, offset: number, length: number, into?: Uint8Array): Uint8Array;
}

/** Takes a segment's bytes in order, and must copy what it keeps. */
export type SegmentSink = (bytes: Uint8Array) => void;

export const TRAILER_BYTES = 8;

/** One value for each document. Documents are numbered from 0 in the order of their serials. */
export interface Columns {
  /** Tokens in the content. */
  lengths: Uint32Array;
  serials: Float64Array;
  addedAt: Float64Array;
  updatedAt: Float64Array;
  /** Where each document's id ends in `ids`. */
  idEnds: Uint32Array;
  /** UTF-8. */
  ids: Uint8Array;
}

export const COLUMN_ORDER = ['lengths', 'serials', 'addedAt', 'updatedAt', 'idEnds', 'ids'] as const;

/** What a shard lists of each of its segments. Their ranges of serials ascend and never overlap. */
export interface SegmentInfo {
  id: number;
  bytes: number;
  documents: number;
  /** How many of them have been deleted since it was written. */
  deleted: number;
  firstSerial: number;
  lastSerial: number;
  /** The version of the text analysis that made its terms. */
  analysis: number;
}

/** What writing a segment tells of it. */
export type WrittenSegment = Omit<SegmentInfo, 'id' | 'deleted'>;
