import type { IndexStorage, SegmentInfo, SegmentSink } from '@shoal/fulltext';
import { PAGE_BYTES, type Tables } from './shard-store.js';
import { CHECKSUM_BYTES, type ReadAt } from './table.js';

/**
 * A segment is cut into values that each fill one LMDB page, less its header. Any free page then fits any value, so
 * merging does not fragment the file as values of many pages would.
 */
const SEGMENT_PAGE = PAGE_BYTES - 32 - CHECKSUM_BYTES;

/** The segments and their deletions, in whatever snapshot `at` names at the time of a read. */
export class SegmentPages implements IndexStorage {
  private readonly tables: Tables;
  at: ReadAt;

  constructor(tables: Tables, at: ReadAt) {
    this.tables = tables;
    this.at = at;
  }

  read(segment: number, offset: number, length: number, bytes: Uint8Array = new Uint8Array(length)): Uint8Array {
    for (let filled = 0; filled < length;) {
      const page = this.tables.segments.requireBytes([segment, Math.floor((offset + filled) / SEGMENT_PAGE)], this.at);
      const from = (offset + filled) % SEGMENT_PAGE;
      const wanted = Math.min(length - filled, SEGMENT_PAGE - from);
      bytes.set(page.subarray(from, from + wanted), filled);
      filled += wanted;
    }
    return bytes;
  }

  *deletedSerials(segment: number, from: number, to: number): Iterable<number> {
    for (let count = from; count < to;) {
      const serials = this.tables.deletions.require([segment, count], this.at);
      yield* serials;
      count += serials.length;
    }
  }
}

export function recordDeletions(tables: Tables, segment: SegmentInfo, serials: number[]): void {
  if (serials.length === 0) return;
  tables.deletions.put([segment.id, segment.deleted], serials);
  segment.deleted += serials.length;
}

export function removeSegment(tables: Tables, id: number): void {
  tables.segments.removeAllOf(id);
  tables.deletions.removeAllOf(id);
}

/** Pages that have been stored, for this thread's next segments. As garbage they would bring on full collections. */
const sparePages: Uint8Array[] = [];
const MOST_SPARE_PAGES = 320;

/** Gathers a new segment's bytes until a transaction takes them. */
export class PageBuffer {
  private pages: Uint8Array[] = [];
  private filled: number = SEGMENT_PAGE;
  private stored: number = 0;

  readonly sink: SegmentSink = (bytes) => {
    for (let taken = 0; taken < bytes.length;) {
      if (this.filled === SEGMENT_PAGE) {
        this.pages.push(sparePages.pop() ?? Buffer.allocUnsafe(SEGMENT_PAGE));
        this.filled = 0;
      }
      const piece = bytes.subarray(taken, taken + SEGMENT_PAGE - this.filled);
      this.pages[this.pages.length - 1].set(piece, this.filled);
      this.filled += piece.length;
      taken += piece.length;
    }
  };

  get waitingBytes(): number {
    return this.pages.length * SEGMENT_PAGE;
  }

  /** Stores every page but the one being filled. */
  storeFullPages(tables: Tables, segment: number): void {
    for (const page of this.pages.splice(0, this.pages.length - 1)) this.store(tables, segment, page, SEGMENT_PAGE);
  }

  storeAll(tables: Tables, segment: number): void {
    this.storeFullPages(tables, segment);
    for (const page of this.pages.splice(0)) this.store(tables, segment, page, this.filled);
  }

  private store(tables: Tables, segment: number, page: Uint8Array, length: number): void {
    tables.segments.putBytes([segment, this.stored++], page.subarray(0, length));
    if (sparePages.length < MOST_SPARE_PAGES) sparePages.push(page);
  }
}
