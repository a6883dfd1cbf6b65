import { checkFormat } from '@shoal/core';
import { ByteReader } from '../encoding/byte-reader.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';
import type { BlockCache, BlockSlot } from './block-cache.js';
import { IdTable } from './id-table.js';
import { COLUMN_ORDER, TRAILER_BYTES, type Columns, type SegmentInfo, type SegmentStorage } from './segment-file.js';
import { TermBlock } from './term-block.js';

interface Section {
  readonly offset: number;
  readonly bytes: number;
}

interface DictionaryBlock extends BlockSlot, Section {
  readonly firstKey: string;
  readonly positions: Section;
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
  readonly id: number;
  readonly documents: number;
  private readonly cache: BlockCache;
  private readonly blocks: DictionaryBlock[] = [];
  private readonly sections: Section[];
  private readonly columns: Partial<Columns> = {};
  private idTable: IdTable | undefined;

  constructor(info: SegmentInfo, storage: SegmentStorage, cache: BlockCache) {
    this.id = info.id;
    this.cache = cache;
    const trailerAt = info.bytes - TRAILER_BYTES;
    const trailer = new ByteReader(storage.read(info.id, trailerAt, TRAILER_BYTES)).view;
    checkFormat('segment', trailer.getUint32(4, true), `segment ${info.id}`);
    const directoryBytes = trailer.getUint32(0, true);
    const directory = new ByteReader(storage.read(info.id, trailerAt - directoryBytes, directoryBytes));

    this.documents = directory.varint();
    const blockCount = directory.varint();
    const columnBytes = COLUMN_ORDER.map(() => directory.varint());
    let end = 0;
    const section = (bytes: number): Section => ({ offset: (end += bytes) - bytes, bytes });
    while (this.blocks.length < blockCount) {
      const firstKey = directory.byteString();
      const { offset, bytes } = section(directory.varint());
      const positions = section(directory.varint());
      this.blocks.push({ firstKey, offset, bytes, positions, block: undefined, used: false });
    }
    this.sections = columnBytes.map(section);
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

  /** False when the segment lacks the term. */
  openPostings(storage: SegmentStorage, key: string, cursor: PostingsCursor): boolean {
    return this.openIn(storage, this.blockOf(key), key, cursor) >= 0;
  }

  /** As `openPostings`, and returns a reader that stands at the term's positions. */
  openWithPositions(storage: SegmentStorage, key: string, cursor: PostingsCursor): ByteReader | undefined {
    const block = this.blockOf(key);
    const positionsAt = this.openIn(storage, block, key, cursor);
    if (positionsAt < 0) return undefined;
    const positions = this.readPositions(storage, block);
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
    for (const slot of this.blocks) this.cache.evict(slot);
  }

  /** The last block whose first key is not after `key`, or -1. */
  private blockOf(key: string): number {
    let low = 0;
    let high = this.blocks.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.blocks[middle].firstKey <= key) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  private openIn(storage: SegmentStorage, index: number, key: string, cursor: PostingsCursor): number {
    if (index < 0) return -1;
    const slot = this.blocks[index];
    const block = slot.block ?? this.readTerms(storage, index);
    if (slot.block) slot.used = true;
    else this.cache.admit(slot, block);
    const entry = block.find(key);
    return entry < 0 ? -1 : block.open(entry, cursor);
  }

  private read(storage: SegmentStorage, { offset, bytes }: Section): Uint8Array {
    return storage.read(this.id, offset, bytes);
  }
}
