import { RowTable } from '../row-table.js';
import type { TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorSource } from '../types.js';
import { returnSlot, SLOT_BYTES, takeSlot, type Slot } from './arena.js';
import type { Probe, RowBlock } from './block.js';
import { chunksOf } from './score-entry.js';

/** Removed rows are scanned in vain until they pass this share. */
const MOST_REMOVED = 1 / 8;
/** Looking up one owner's rows takes about as long as scanning this many floats. */
const LOOKUP_COST = 12_000;

/** A source's vectors after a given entry, resident in blocks of one kind. It must be closed. */
export class Matrix {
  readonly rows: RowTable;
  private readonly dimensions: number;
  private readonly perBlock: number;
  private readonly createBlock: (slot: Slot) => RowBlock;
  private readonly blocks: RowBlock[] = [];

  constructor(source: VectorSource, afterEntry: number, perBlock: number, createBlock: (slot: Slot) => RowBlock) {
    this.dimensions = source.dimensions;
    this.perBlock = perBlock;
    this.createBlock = createBlock;
    this.rows = new RowTable({ lastEntry: afterEntry, lastRemoval: source.lastRemoval });
  }

  get bytes(): number {
    return this.blocks.length * SLOT_BYTES + this.rows.bytes;
  }

  /** Reads only what changed since the last call. */
  follow(source: VectorSource): void {
    const { rows, dimensions, perBlock } = this;
    rows.followRemovals(source);
    if (rows.removed > rows.count * MOST_REMOVED) {
      rows.compact((from, to) => this.blockOf(to).copy(to % perBlock, this.blockOf(from), from % perBlock));
      this.keepBlocks(Math.ceil(rows.count / perBlock));
    }
    if (source.lastEntry <= rows.lastEntry) return;
    for (const entry of source.entriesAfter(rows.lastEntry)) {
      const chunks = chunksOf(entry, dimensions);
      for (let chunk = 0; chunk < chunks; chunk++) {
        this.write(rows.count + chunk, entry.vectors.subarray(chunk * dimensions, (chunk + 1) * dimensions));
      }
      rows.append(entry.entry, entry.owner, chunks);
    }
    rows.lastEntry = source.lastEntry;
  }

  /** Whether a search looks up the rows of the few documents that match, in place of scanning all. */
  looksUp(filter: OwnerFilter): boolean {
    return filter.size * LOOKUP_COST <= this.rows.count * this.dimensions;
  }

  /** Offers each document's best row, with the row's number as the owner. `source` is the one last followed. */
  offerBestRows(source: VectorSource, probe: Probe, filter: OwnerFilter | undefined, top: TopHits): void {
    const { rows } = this;
    if (!filter || !this.looksUp(filter)) {
      this.scan(0, rows.count, probe, filter, top);
      return;
    }
    for (const owner of filter.owners()) {
      const entry = source.entryOf(owner);
      if (entry === undefined) continue;
      const row = rows.firstRowOf(entry);
      if (row < rows.count && rows.entryAt(row) === entry) this.scan(row, rows.endOf(row), probe, undefined, top);
    }
  }

  close(): void {
    this.keepBlocks(0);
  }

  // Asking the filter costs as much as scoring a row, so only rows that reach the bar are asked about.
  private scan(from: number, to: number, probe: Probe, filter: OwnerFilter | undefined, top: TopHits): void {
    const { rows, perBlock } = this;
    // The best row so far of a document that may go on, in this block or the next.
    let bestRow = -1;
    let best = 0;
    for (let first = from; first < to;) {
      const offset = first % perBlock;
      const block = this.blockOf(first);
      const scores = block.score(probe, offset, Math.min(perBlock - offset, to - first));
      const { kernels } = block.slot.arena;
      const { byteOffset, length } = scores;
      for (let i = 0; (i = kernels.nextAtLeast(byteOffset, i, length, top.bar)) < length; i++) {
        const row = first + i;
        if (bestRow >= 0 && rows.entryAt(row) === rows.entryAt(bestRow)) {
          if (scores[i] <= best) continue;
        } else {
          if (!rows.isLive(row) || (filter && !filter.has(rows.ownerAt(row)))) continue;
          if (bestRow >= 0) top.offer(bestRow, 0, best);
        }
        bestRow = row;
        best = scores[i];
      }
      first += length;
    }
    if (bestRow >= 0) top.offer(bestRow, 0, best);
  }

  private blockOf(row: number): RowBlock {
    return (this.blocks[Math.floor(row / this.perBlock)] ??= this.createBlock(takeSlot()));
  }

  private write(row: number, vector: Float32Array): void {
    this.blockOf(row).write(row % this.perBlock, vector);
  }

  private keepBlocks(count: number): void {
    for (const block of this.blocks.splice(count)) returnSlot(block.slot);
  }
}
