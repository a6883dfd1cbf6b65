import { ByteReader } from '../encoding/byte-reader.js';
import { Lexicon } from '../lexicon/lexicon.js';
import { listWords } from '../lexicon/lexicon-writer.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';
import type { BlockCache } from './block-cache.js';
import { CacheShare, CachedParts } from './cache-share.js';
import { DictionaryKey } from './dictionary-key.js';
import { IdTable } from './id-table.js';
import { SegmentDirectory } from './segment-directory.js';
import type { Columns, SegmentInfo, SegmentStorage } from './segment-file.js';
import { SerialColumn } from './serial-column.js';
import { TermBlock } from './term-block.js';

/** What a segment's dictionary says of one term. It keeps no block in memory. */
export interface TermEntry {
  /** Its documents, deleted ones included. */
  readonly count: number;
  readonly block: number;
  readonly postingsAt: number;
  readonly positionsAt: number;
}

const COLUMN_TYPES = {
  lengths: Uint32Array,
  serials: Float64Array,
  addedAt: Float64Array,
  updatedAt: Float64Array,
  idEnds: Uint32Array,
  ids: Uint8Array,
};

/**
 * Reads one segment, each part when it is first needed. It outlives any one snapshot of the storage, so every read
 * takes the caller's.
 */
export class Segment {
  readonly documents: number;
  /** Whether every document was analysed as English. */
  readonly english: boolean;
  readonly blockCount: number;
  readonly cache: CacheShare;
  readonly ids: IdTable;
  readonly serials: SerialColumn;
  private readonly directory: SegmentDirectory;
  private readonly terms: CachedParts<TermBlock>;
  private readonly positions: CachedParts<ByteReader>;
  private words: Lexicon | undefined;

  constructor(info: SegmentInfo, storage: SegmentStorage, cache: BlockCache) {
    this.directory = new SegmentDirectory(info, storage);
    this.documents = this.directory.documents;
    this.english = this.directory.english;
    this.blockCount = this.directory.blockCount;
    this.cache = new CacheShare(cache);
    this.ids = new IdTable(this.directory, this.cache);
    this.serials = new SerialColumn(info, this.directory, this.cache);
    this.terms = new CachedParts(this.cache, this.blockCount);
    this.positions = new CachedParts(this.cache, this.blockCount);
    this.cache.hold(this.directory.size);
  }

  /** Reads a whole column, past the cache. */
  column<Name extends keyof Columns>(storage: SegmentStorage, name: Name): Columns[Name] {
    const { buffer } = this.directory.readColumn(storage, name);
    return new COLUMN_TYPES[name](buffer as ArrayBuffer) as Columns[Name];
  }

  /** When each document was added, or updated. */
  times(storage: SegmentStorage, name: 'addedAt' | 'updatedAt'): Float64Array {
    return this.cache.derived(`\xfb${name}`, () => ({ value: this.column(storage, name), bytes: 8 * this.documents }));
  }

  lexicon(storage: SegmentStorage): Lexicon {
    if (this.words) return this.words;
    const stored = this.directory.readLexicon(storage);
    this.words = new Lexicon(stored.length > 0 ? stored : listWords(this, storage));
    this.cache.hold(this.words.size);
    return this.words;
  }

  /** Undefined when the segment lacks the term. */
  find(storage: SegmentStorage, key: DictionaryKey): TermEntry | undefined {
    const block = this.directory.blockOf(key);
    if (block < 0) return undefined;
    const terms = this.cachedTerms(storage, block);
    if (!terms.find(key)) return undefined;
    const positionsAt = terms.varint();
    const postingsAt = terms.at;
    return { count: terms.varint(), block, postingsAt, positionsAt };
  }

  open(storage: SegmentStorage, { block, postingsAt }: TermEntry, cursor: PostingsCursor): void {
    const terms = this.cachedTerms(storage, block);
    terms.at = postingsAt;
    cursor.open(terms);
  }

  /** A reader that stands at a term's positions until the next such call. */
  positionsOf(storage: SegmentStorage, { block, positionsAt }: TermEntry): ByteReader {
    let positions = this.positions.at(block);
    if (!positions) {
      positions = this.readPositions(storage, block);
      this.positions.keep(block, positions, positions.bytes.length);
    }
    positions.at = positionsAt;
    return positions;
  }

  /** Finds a term and opens its list. False when the segment lacks it. */
  openPostings(storage: SegmentStorage, key: string, cursor: PostingsCursor): boolean {
    const entry = this.find(storage, new DictionaryKey(key));
    if (entry) this.open(storage, entry, cursor);
    return entry !== undefined;
  }

  /** Opens each list whose key starts with `prefix`, in order, and gives `visit` the rest of the key. */
  scan(storage: SegmentStorage, prefix: string, cursor: PostingsCursor, visit: (rest: string) => void): void {
    this.scanFrom(storage, prefix, prefix, cursor, (rest) => {
      visit(rest);
      return true;
    });
  }

  /** The same from the key `start` on, until `visit` returns false. */
  scanFrom(
    storage: SegmentStorage,
    prefix: string,
    start: string,
    cursor: PostingsCursor,
    visit: (rest: string) => boolean,
  ): void {
    for (let index = Math.max(0, this.directory.blockOf(new DictionaryKey(start))); index < this.blockCount; index++) {
      const block = this.cachedTerms(storage, index);
      for (let entry = block.firstFrom(start); entry < block.count; entry++) {
        const key = block.keyAt(entry);
        if (!key.startsWith(prefix)) return;
        block.open(entry, cursor);
        if (!visit(key.slice(prefix.length))) return;
      }
    }
  }

  /** Reads past the cache, as a merge should. */
  readTerms(storage: SegmentStorage, block: number): TermBlock {
    return new TermBlock(this.directory.readTerms(storage, block));
  }

  readPositions(storage: SegmentStorage, block: number): ByteReader {
    return new ByteReader(this.directory.readPositions(storage, block));
  }

  private cachedTerms(storage: SegmentStorage, block: number): TermBlock {
    const known = this.terms.at(block);
    if (known) return known;
    const terms = this.readTerms(storage, block);
    return this.terms.keep(block, terms, terms.size);
  }
}
