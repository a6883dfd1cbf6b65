import { bitsFor } from '../encoding/bit-packing.js';
import { compareBytes, sharedLength } from '../encoding/byte-strings.js';
import { CachedParts, type CacheShare } from './cache-share.js';
import { EMPTY_HASH, hashed } from './dictionary-key.js';
import type { SegmentDirectory } from './segment-directory.js';
import type { SegmentStorage } from './segment-file.js';

/** Ids are read and cached this many at a time. */
const PAGE = 512;
/** A pass over all of them reads this many at a time, past the cache. */
const STRETCH = 64 * PAGE;
const BAR = 0x7c;

function hashBytes(bytes: Uint8Array, start: number, end: number): number {
  let hash = EMPTY_HASH;
  for (let at = start; at < end; at++) hash = hashed(hash, bytes[at]);
  return hash ^ (hash >>> 15);
}

/** Where an id's key ends, and its language begins. */
export function keyEndOf(bytes: Uint8Array, start: number, end: number): number {
  let at = end - 1;
  while (at > start && bytes[at] !== BAR) at--;
  return at;
}

/** An id, encoded and hashed once for a lookup in many segments. */
export interface IdProbe {
  bytes: Buffer;
  length: number;
  hash: number;
}

let probeBytes = Buffer.allocUnsafeSlow(1024);

/** Valid until the next call. */
export function probeFor(id: string): IdProbe {
  if (probeBytes.length < 3 * id.length) probeBytes = Buffer.allocUnsafeSlow(3 * id.length);
  const bytes = probeBytes;
  let length = 0;
  // For a short id the call into C++ would cost more than the lookup.
  for (; length < id.length && id.charCodeAt(length) < 0x80; length++) bytes[length] = id.charCodeAt(length);
  if (length < id.length) length = bytes.write(id);
  return { bytes, length, hash: hashBytes(bytes, 0, length) };
}

/** The ids of some neighbouring documents. */
interface IdRun {
  readonly bytes: Buffer;
  /** Where each starts, and where the last ends. */
  readonly starts: Uint32Array;
}

/** The ids of one segment's documents. Each occurs once. */
export class IdTable {
  private readonly directory: SegmentDirectory;
  private readonly cache: CacheShare;
  private readonly pages: CachedParts<IdRun>;
  /**
   * Open addressing, built at the first lookup. A slot holds a document's number plus one in the bits of `docMask`,
   * and part of its hash in the others, so that looking for an id that is not there seldom reads any.
   */
  private slots: Int32Array | undefined;
  private readonly docMask: number;

  constructor(directory: SegmentDirectory, cache: CacheShare) {
    this.directory = directory;
    this.cache = cache;
    this.pages = new CachedParts(cache, Math.ceil(directory.documents / PAGE));
    this.docMask = (1 << bitsFor(directory.documents)) - 1;
  }

  idOf(storage: SegmentStorage, doc: number): string {
    const { bytes, starts } = this.pageOf(storage, doc);
    return bytes.toString('utf8', starts[doc % PAGE], starts[(doc % PAGE) + 1]);
  }

  /** The document with this id, or -1. */
  find(storage: SegmentStorage, probe: IdProbe): number {
    const slots = (this.slots ??= this.makeSlots(storage));
    const { docMask } = this;
    const tag = probe.hash & ~docMask;
    for (let slot = slotOf(probe.hash, slots); slots[slot] !== 0; slot = slot + 1 === slots.length ? 0 : slot + 1) {
      if ((slots[slot] & ~docMask) !== tag) continue;
      const doc = (slots[slot] & docMask) - 1;
      const { bytes, starts } = this.pageOf(storage, doc);
      if (compareBytes(bytes, starts[doc % PAGE], starts[(doc % PAGE) + 1], probe.bytes, 0, probe.length) === 0)
        return doc;
    }
    return -1;
  }

  /** It reads every id. */
  startingWith(storage: SegmentStorage, prefix: string): string[] {
    const wanted = Buffer.from(prefix);
    const found: string[] = [];
    this.forEach(storage, (_, bytes, start, end) => {
      if (end - start < wanted.length || sharedLength(bytes, start, wanted, 0, wanted.length) < wanted.length) return;
      found.push(bytes.toString('utf8', start, end));
    });
    return found;
  }

  /** Of each id, as a probe has it. It reads them all. */
  hashes(storage: SegmentStorage): Int32Array {
    const hashes = new Int32Array(this.directory.documents);
    this.forEach(storage, (doc, bytes, start, end) => (hashes[doc] = hashBytes(bytes, start, end)));
    return hashes;
  }

  /** For each document, a number that looks random and depends on its id alone, not on the shard that it is in. */
  sampleHashes(storage: SegmentStorage): Uint32Array {
    return this.cache.derived('\xfbhashes', () => {
      const value = new Uint32Array(this.hashes(storage).map((hash) => Math.imul(hash, 0x9e3779b1) >>> 1).buffer);
      return { value, bytes: value.byteLength };
    });
  }

  /** Below zero when the first document's goes first. A key is an id without its language. */
  compare(storage: SegmentStorage, part: 'id' | 'key', doc: number, other: IdTable, otherDoc: number): number {
    const a = this.pageOf(storage, doc);
    const b = other.pageOf(storage, otherDoc);
    const aStart = a.starts[doc % PAGE];
    const aEnd = a.starts[(doc % PAGE) + 1];
    const bStart = b.starts[otherDoc % PAGE];
    const bEnd = b.starts[(otherDoc % PAGE) + 1];
    if (part === 'id') return compareBytes(a.bytes, aStart, aEnd, b.bytes, bStart, bEnd);
    return compareBytes(
      a.bytes,
      aStart,
      keyEndOf(a.bytes, aStart, aEnd),
      b.bytes,
      bStart,
      keyEndOf(b.bytes, bStart, bEnd),
    );
  }

  private pageOf(storage: SegmentStorage, doc: number): IdRun {
    const page = (doc / PAGE) | 0;
    const known = this.pages.at(page);
    if (known) return known;
    const run = this.read(storage, page * PAGE, PAGE);
    return this.pages.keep(page, run, run.bytes.length + run.starts.byteLength);
  }

  private read(storage: SegmentStorage, first: number, most: number): IdRun {
    const count = Math.min(most, this.directory.documents - first);
    // The column has where each id ends, which is where the next one starts.
    const from = Math.max(0, first - 1);
    const ends = new Uint32Array(this.directory.readColumn(storage, 'idEnds', 4 * from, 4 * (first + count)).buffer);
    const starts = first > 0 ? ends : new Uint32Array(count + 1);
    if (first === 0) starts.set(ends, 1);
    const [start] = starts;
    const { buffer } = this.directory.readColumn(storage, 'ids', start, starts[count]);
    for (let i = 0; i <= count; i++) starts[i] -= start;
    return { bytes: Buffer.from(buffer), starts };
  }

  private forEach(
    storage: SegmentStorage,
    visit: (doc: number, bytes: Buffer, start: number, end: number) => void,
  ): void {
    for (let first = 0; first < this.directory.documents; first += STRETCH) {
      const { bytes, starts } = this.read(storage, first, STRETCH);
      for (let i = 0; i + 1 < starts.length; i++) visit(first + i, bytes, starts[i], starts[i + 1]);
    }
  }

  /** Hashing goes first, so that the processor can wait for many slots at once. */
  private makeSlots(storage: SegmentStorage): Int32Array {
    const hashes = this.hashes(storage);
    // Fresh memory that is read before it is written faults twice on each page, so it is filled.
    const slots = new Int32Array(2 * hashes.length).fill(0);
    this.cache.hold(slots.byteLength);
    for (let doc = 0; doc < hashes.length; doc++) {
      let slot = slotOf(hashes[doc], slots);
      while (slots[slot] !== 0) slot = slot + 1 === slots.length ? 0 : slot + 1;
      slots[slot] = (hashes[doc] & ~this.docMask) | (doc + 1);
    }
    return slots;
  }
}

export function slotOf(hash: number, slots: Int32Array): number {
  return ((Math.imul(hash, 0x9e3779b1) >>> 0) * 2 ** -32 * slots.length) | 0;
}
