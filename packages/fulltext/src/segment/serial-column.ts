import { CachedParts, type CacheShare } from './cache-share.js';
import type { SegmentDirectory } from './segment-directory.js';
import type { SegmentInfo, SegmentStorage } from './segment-file.js';

/** Serials are read and cached this many at a time. */
const PAGE = 1024;

/** The ascending serials of one segment's documents. Where they have no gaps, as after an import, none is read. */
export class SerialColumn {
  private readonly directory: SegmentDirectory;
  private readonly first: number;
  private readonly last: number;
  private readonly hasGaps: boolean;
  private readonly pages: CachedParts<Float64Array>;
  /** The first serial of each page that has ever been read, so that a search need not read it again. */
  private readonly pageStarts: Map<number, number> = new Map();

  constructor({ firstSerial, lastSerial, documents }: SegmentInfo, directory: SegmentDirectory, cache: CacheShare) {
    this.directory = directory;
    this.first = firstSerial;
    this.last = lastSerial;
    this.hasGaps = lastSerial - firstSerial >= documents;
    this.pages = new CachedParts(cache, this.hasGaps ? Math.ceil(documents / PAGE) : 0);
  }

  serialOf(storage: SegmentStorage, doc: number): number {
    return this.hasGaps ? this.page(storage, (doc / PAGE) | 0)[doc % PAGE] : this.first + doc;
  }

  /** The document that has this serial, or -1. */
  docOf(storage: SegmentStorage, serial: number): number {
    if (serial < this.first || serial > this.last) return -1;
    if (!this.hasGaps) return serial - this.first;
    const startOf = (page: number): number => this.pageStarts.get(page) ?? this.page(storage, page)[0];
    const page = lastUpTo(serial, Math.ceil(this.directory.documents / PAGE), startOf);
    const serials = this.page(storage, page);
    const at = lastUpTo(serial, serials.length, (index) => serials[index]);
    return serials[at] === serial ? page * PAGE + at : -1;
  }

  private page(storage: SegmentStorage, page: number): Float64Array {
    const known = this.pages.at(page);
    if (known) return known;
    const { buffer } = this.directory.readColumn(storage, 'serials', 8 * PAGE * page, 8 * PAGE * (page + 1));
    const serials = new Float64Array(buffer);
    this.pageStarts.set(page, serials[0]);
    return this.pages.keep(page, serials, serials.byteLength);
  }
}

/** The index of the last of some ascending values that is at most `limit`. The first one must be. */
function lastUpTo(limit: number, count: number, valueAt: (index: number) => number): number {
  let low = 0;
  for (let high = count - 1; low < high;) {
    const middle = (low + high + 1) >>> 1;
    if (valueAt(middle) <= limit) low = middle;
    else high = middle - 1;
  }
  return low;
}
