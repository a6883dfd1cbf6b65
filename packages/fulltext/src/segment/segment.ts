import { checkFormat } from '@shoal/core';
import { ByteReader } from '../encoding/byte-reader.js';
import { Lexicon } from '../lexicon/lexicon.js';
import { LexiconWriter } from '../lexicon/lexicon-writer.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import { stemInKey } from '../term-keys.js';
import type { BlockCache, CacheSlot } from './block-cache.js';
import { IdTable } from './id-table.js';
import { COLUMN_ORDER, TRAILER_BYTES, type Columns, type SegmentInfo, type SegmentStorage } from './segment-file.js';
import { TermBlock } from './term-block.js';

interface Section {
  readonly offset: number;
  readonly bytes: number;
}

interface DictionaryBlock extends CacheSlot<TermBlock>, Section {
  readonly firstKey: string;
  readonly positions: CacheSlot<ByteReader> & Section;
}

/** What a derived value costs besides its own bytes. */
const SLOT_BYTES = 1024;

const COLUMN_TYPES = {
  lengths: Uint32Array,
  serials: Float64Array,
  addedAt: Float64Array,
  updatedAt: Float64Array,
  idEnds: Uint32Array,
  ids: Uint8Array,
};

/** A key's first six bytes as a number. Keys in order have their numbers in order. */
function headOf(key: string): number {
  let head = 0;
  for (let at = 0; at < 6; at++) head = 256 * head + (at < key.length ? key.charCodeAt(at) : 0);
  return head;
}

/**
 * Reads one segment, each part when it is first needed. It outlives any one snapshot of the storage, so every read
 * takes the caller's.
 */
export class Segment {
  readonly id: number;
  readonly documents: number;
  /** Whether every document was analysed as English. */
  readonly english: boolean;
  private readonly cache: BlockCache;
  private readonly blocks: DictionaryBlock[] = [];
  /** Of each block's first key. Searching these touches a few cache lines, where the keys are two for each step. */
  private readonly heads: Float64Array;
  private readonly sections: Section[];
  private readonly columns: Partial<Columns> = {};
  private readonly lexiconSection: Section;
  private readonly derivations: Map<string, CacheSlot> = new Map();
  private idTable: IdTable | undefined;
  private words: Lexicon | undefined;

  constructor(info: SegmentInfo, storage: SegmentStorage, cache: BlockCache) {
    this.id = info.id;
    this.cache = cache;
    const trailerAt = info.bytes - TRAILER_BYTES;
    const trailer = new ByteReader(storage.read(info.id, trailerAt, TRAILER_BYTES)).view;
    checkFormat('segment', trailer.getUint32(4, true), `segment ${info.id}`);
    const directoryBytes = trailer.getUint32(0, true);
    const directory = new ByteReader(storage.read(info.id, trailerAt - directoryBytes, directoryBytes));

    this.documents = directory.varint();
    this.english = directory.varint() === 1;
    const blockCount = directory.varint();
    const columnBytes = COLUMN_ORDER.map(() => directory.varint());
    const lexiconBytes = directory.varint();
    let end = 0;
    const section = (bytes: number): Section => ({ offset: (end += bytes) - bytes, bytes });
    while (this.blocks.length < blockCount) {
      const firstKey = directory.byteString();
      const { offset, bytes } = section(directory.varint());
      const positions = { ...section(directory.varint()), value: undefined, used: false };
      this.blocks.push({ firstKey, offset, bytes, positions, value: undefined, used: false });
    }
    this.heads = Float64Array.from(this.blocks, ({ firstKey }) => headOf(firstKey));
    this.sections = columnBytes.map(section);
    this.lexiconSection = section(lexiconBytes);
  }

  get blockCount(): number {
    return this.blocks.length;
  }

  column<Name extends keyof Columns>(storage: SegmentStorage, name: Name): Columns[Name] {
    const known = this.columns[name];
    if (known) return known;
    const { buffer } = this.read(storage, this.sections[COLUMN_ORDER.indexOf(name)]);
    return (this.columns[name] = new COLUMN_TYPES[name](buffer as ArrayBuffer) as Columns[Name]);
  }

  ids(storage: SegmentStorage): IdTable {
    return (this.idTable ??= new IdTable(this.column(storage, 'ids'), this.column(storage, 'idEnds')));
  }

  lexicon(storage: SegmentStorage): Lexicon {
    const stored = this.lexiconSection;
    return (this.words ??= new Lexicon(stored.bytes > 0 ? this.read(storage, stored) : this.listWords(storage)));
  }

  /** Something worked out from the segment alone, kept in the cache under `name`. Nothing is kept for undefined. */
  derived<T>(name: string, derive: () => { value: T; bytes: number } | undefined): T | undefined {
    const known = this.derivations.get(name) as CacheSlot<T> | undefined;
    if (known) {
      known.used = true;
      return known.value;
    }
    const made = derive();
    if (!made) return undefined;
    const evicted = (): boolean => this.derivations.delete(name);
    const slot: CacheSlot<T> = { bytes: made.bytes + SLOT_BYTES, value: undefined, used: false, evicted };
    this.derivations.set(name, slot);
    return this.cache.admit(slot, made.value);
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
    for (let index = Math.max(0, this.blockOf(start)); index < this.blocks.length; index++) {
      const block = this.cachedTerms(storage, index);
      for (let entry = block.firstFrom(start); entry < block.count; entry++) {
        const key = block.keyAt(entry);
        if (!key.startsWith(prefix)) return;
        block.open(entry, cursor);
        if (!visit(key.slice(prefix.length))) return;
      }
    }
  }

  /** False when the segment lacks the term. */
  openPostings(storage: SegmentStorage, key: string, cursor: PostingsCursor): boolean {
    return this.openIn(storage, this.blockOf(key), key, cursor) >= 0;
  }

  /** As `openPostings`, and returns a reader that stands at the term's positions until the next such call. */
  openWithPositions(storage: SegmentStorage, key: string, cursor: PostingsCursor): ByteReader | undefined {
    const block = this.blockOf(key);
    const positionsAt = this.openIn(storage, block, key, cursor);
    if (positionsAt < 0) return undefined;
    const slot = this.blocks[block].positions;
    if (slot.value) slot.used = true;
    const positions = slot.value ?? this.cache.admit(slot, this.readPositions(storage, block));
    positions.at = positionsAt;
    return positions;
  }

  /** Reads past the cache, as a merge should. */
  readTerms(storage: SegmentStorage, block: number): TermBlock {
    return new TermBlock(this.read(storage, this.blocks[block]));
  }

  readPositions(storage: SegmentStorage, block: number): ByteReader {
    return new ByteReader(this.read(storage, this.blocks[block].positions));
  }

  /** Gives its share of the cache back. It can still be read. */
  release(): void {
    for (const slot of this.blocks) for (const each of [slot, slot.positions]) this.cache.evict(each);
    for (const slot of this.derivations.values()) this.cache.evict(slot);
  }

  /** The last block whose first key is not after `key`, or -1. */
  private blockOf(key: string): number {
    const { heads } = this;
    const head = headOf(key);
    let low = 0;
    let high = heads.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (heads[middle] < head || (heads[middle] === head && this.blocks[middle].firstKey <= key)) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  private openIn(storage: SegmentStorage, index: number, key: string, cursor: PostingsCursor): number {
    if (index < 0) return -1;
    const block = this.cachedTerms(storage, index);
    const entry = block.find(key);
    return entry < 0 ? -1 : block.open(entry, cursor);
  }

  private listWords(storage: SegmentStorage): Uint8Array {
    const [lexicon, cursor] = [new LexiconWriter(), new PostingsCursor()];
    for (let block = 0; block < this.blocks.length; block++) {
      const [terms, positions] = [this.readTerms(storage, block), this.readPositions(storage, block)];
      for (let entry = 0; entry < terms.count; entry++) {
        positions.at = terms.open(entry, cursor);
        const forms: string[] = [];
        for (let left = positions.varint(); left > 0; left--) forms.push(positions.byteString());
        if (forms.length > 0) lexicon.add(stemInKey(terms.keyAt(entry)), forms);
      }
    }
    return lexicon.finish();
  }

  private cachedTerms(storage: SegmentStorage, index: number): TermBlock {
    const slot = this.blocks[index];
    if (slot.value) slot.used = true;
    return slot.value ?? this.cache.admit(slot, this.readTerms(storage, index));
  }

  private read(storage: SegmentStorage, { offset, bytes }: Section): Uint8Array {
    return storage.read(this.id, offset, bytes);
  }
}
