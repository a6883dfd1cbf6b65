import { RowTable } from '../row-table.js';
import { nextAtLeast, type TopHits } from '../top-hits.js';
import type { OwnerFilter, VectorSource } from '../types.js';
import { returnSlot, SLOT_BYTES, takeSlot } from './arena.js';
import { Block, rowsPerBlock, type Probe } from './block.js';
import { chunksOf } from './score-entry.js';

/** Removed rows are scanned in vain until they pass this share. */
const MOST_REMOVED = 1 / 8;
/** Looking up one owner's rows takes about as long as scanning this many floats. */
const LOOKUP_COST = 12_000;

/** A resident copy of a source's vectors after a given entry, for exact scans. It must be closed. */
export class Matrix {
  private readonly dimensions: number;
  private readonly perBlock: number;
  private readonly rows: RowTable;
  private readonly blocks: Block[] = [];

  constructor(source: VectorSource, afterEntry: number) {
    this.dimensions = source.dimensions;
    this.perBlock = rowsPerBlock(source.dimensions);
    this.rows = new RowTable({ lastEntry: afterEntry, lastRemoval: source.lastRemoval });
  }

  get bytes(): number {
    return this.blocks.length * SLOT_BYTES + this.rows.bytes;
  }

  /** Reads only what changed since the last call. */
  follow(source: VectorSource): void {
    const { rows, dimensions } = this;
    rows.followRemovals(source);
    if (rows.removed > rows.count * MOST_REMOVED) {
      rows.compact((from, to) => this.write(to, this.blockOf(from).read(from % this.perBlock)));
      this.keepBlocks(Math.ceil(rows.count / this.perBlock));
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

  /** `source` is the one last followed. */
  search(source: VectorSource, probe: Probe, filter: OwnerFilter | undefined, top: TopHits): void {
    const { rows } = this;
    if (!filter || filter.size * LOOKUP_COST > rows.count * this.dimensions) {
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
      const scores = this.blockOf(first).score(probe, offset, Math.min(perBlock - offset, to - first));
      for (let i = nextAtLeast(scores, 0, top.bar); i < scores.length; i = nextAtLeast(scores, i + 1, top.bar)) {
        const row = first + i;
        if (bestRow >= 0 && rows.entryAt(row) === rows.entryAt(bestRow)) {
          if (scores[i] <= best) continue;
        } else {
          if (!rows.isLive(row) || (filter && !filter.has(rows.ownerAt(row)))) continue;
          if (bestRow >= 0) this.offer(bestRow, best, top);
        }
        bestRow = row;
        best = scores[i];
      }
      first += scores.length;
    }
    if (bestRow >= 0) this.offer(bestRow, best, top);
  }

  private offer(row: number, score: number, top: TopHits): void {
    const { rows } = this;
    let chunk = 0;
    while (chunk < row && rows.entryAt(row - chunk - 1) === rows.entryAt(row)) chunk++;
    top.offer(rows.ownerAt(row), chunk, score);
  }

  private blockOf(row: number): Block {
    return (this.blocks[Math.floor(row / this.perBlock)] ??= new Block(takeSlot(), this.dimensions));
  }

  private write(row: number, vector: Float32Array): void {
    this.blockOf(row).write(row % this.perBlock, vector);
  }

  private keepBlocks(count: number): void {
    for (const block of this.blocks.splice(count)) returnSlot(block.slot);
  }
}
