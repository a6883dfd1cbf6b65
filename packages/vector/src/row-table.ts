import type { VectorSource } from './types.js';

/** The state of a source that a table has followed up to. */
export interface Position {
  lastEntry: number;
  lastRemoval: number;
}

/** Marks a removed row in `owners`. */
const REMOVED = NaN;

function resized(values: Float64Array, used: number, capacity: number): Float64Array {
  const copy = new Float64Array(capacity);
  copy.set(values.subarray(0, used));
  return copy;
}

/**
 * Says whose each row of an index is. Rows ascend by entry, and an entry's chunks lie together in order, so a binary
 * search finds them and nothing for each document lives on the JS heap.
 */
export class RowTable implements Position {
  /** Rows, removed ones included. */
  count: number;
  removed = 0;
  lastEntry: number;
  lastRemoval: number;
  private entries: Float64Array;
  private owners: Float64Array;

  /** The arrays are what `columns` gave. */
  constructor(position: Position, entries: Float64Array = new Float64Array(0), owners: Float64Array = entries) {
    this.lastEntry = position.lastEntry;
    this.lastRemoval = position.lastRemoval;
    this.count = entries.length;
    this.entries = entries;
    this.owners = owners;
    for (let row = 0; row < this.count; row++) if (!this.isLive(row)) this.removed++;
  }

  get live(): number {
    return this.count - this.removed;
  }

  get bytes(): number {
    return this.entries.byteLength + this.owners.byteLength;
  }

  isLive(row: number): boolean {
    return !Number.isNaN(this.owners[row]);
  }

  entryAt(row: number): number {
    return this.entries[row];
  }

  ownerAt(row: number): number {
    return this.owners[row];
  }

  /** The first row of the entry or, when it has none, of the next. */
  firstRowOf(entry: number): number {
    let low = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.entries[middle] < entry) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The place of a row among those of its entry. */
  chunkAt(row: number): number {
    let first = row;
    while (first > 0 && this.entries[first - 1] === this.entries[row]) first--;
    return row - first;
  }

  /** The row after the last of the entry that `row` belongs to. */
  endOf(row: number): number {
    let end = row + 1;
    while (end < this.count && this.entries[end] === this.entries[row]) end++;
    return end;
  }

  append(entry: number, owner: number, chunks: number): void {
    const end = this.count + chunks;
    if (end > this.entries.length) this.resize(Math.ceil(end * 1.5));
    this.entries.fill(entry, this.count, end);
    this.owners.fill(owner, this.count, end);
    this.count = end;
    this.lastEntry = entry;
  }

  /** Marks the rows that the source has removed since the last call. */
  followRemovals(source: VectorSource): void {
    if (source.lastRemoval === this.lastRemoval) return;
    const journal = source.removalsAfter(this.lastRemoval);
    if (journal) {
      for (const entry of journal) {
        const row = this.firstRowOf(entry);
        if (row < this.count && this.entries[row] === entry) this.remove(row);
      }
    } else {
      for (let row = 0; row < this.count; row = this.endOf(row)) {
        if (this.isLive(row) && source.entryOf(this.owners[row]) !== this.entries[row]) this.remove(row);
      }
    }
    this.lastRemoval = source.lastRemoval;
  }

  /** Closes the gaps of removed rows, telling `move` of each row that changes its place. */
  compact(move: (from: number, to: number) => void): void {
    let to = 0;
    for (let from = 0; from < this.count; from++) {
      if (!this.isLive(from)) continue;
      if (from !== to) move(from, to);
      this.entries[to] = this.entries[from];
      this.owners[to++] = this.owners[from];
    }
    this.count = to;
    this.removed = 0;
    this.resize(to);
  }

  columns(): [entries: Float64Array, owners: Float64Array] {
    return [this.entries.subarray(0, this.count), this.owners.subarray(0, this.count)];
  }

  private remove(firstRow: number): void {
    if (!this.isLive(firstRow)) return;
    const end = this.endOf(firstRow);
    this.owners.fill(REMOVED, firstRow, end);
    this.removed += end - firstRow;
  }

  private resize(capacity: number): void {
    this.entries = resized(this.entries, this.count, capacity);
    this.owners = resized(this.owners, this.count, capacity);
  }
}
