import { IntList } from '../encoding/int-list.js';
import { BLOCK, END } from '../postings/layout.js';
import { overlap, type PostingsCursor } from '../postings/postings-cursor.js';
import type { Matches } from './matches.js';

/* Searches are synchronous, and one intersection ends before the next begins, so they share these. */
const batchDocs = new Int32Array(BLOCK);
/** For each document that is left of a batch, its index when the batch began. */
const origins = new Int32Array(BLOCK);
const isHeld = new Uint8Array(BLOCK);
/** For each list, and in it for each origin, the document's place in the list, or -1. */
const places = new IntList();

/** Freshly opened lists, of which any one will do. Their cursors are numbered from `first` up to `end`. */
export interface ListGroup {
  readonly first: number;
  readonly end: number;
}

/** Finds the documents that every group of lists holds, a batch at a time, with their places in each list. */
export class Intersection {
  /** The batch at hand, ascending. */
  readonly docs: Int32Array = batchDocs;
  count: number = 0;
  readonly groups: ListGroup[];
  private readonly cursors: PostingsCursor[];
  private readonly among: Matches | undefined;
  /** Where the next batch starts: in `among`, or else as a document. */
  private from: number = 0;

  /** The rarest group goes first. Without `among`, the documents in question, it must be a single list. */
  constructor(cursors: PostingsCursor[], groups: ListGroup[], among: Matches | undefined) {
    this.cursors = cursors;
    this.groups = groups;
    this.among = among;
    places.reserve(BLOCK * cursors.length);
  }

  /** Moves to the next batch, which may be empty. False at the end. */
  next(): boolean {
    const { groups, among } = this;
    let count = among ? this.takeFrom(among) : this.takeBlock(groups[0].first);
    if (count === 0) return false;
    for (let group = among ? 0 : 1; group < groups.length && count > 0; group++) {
      const { first, end } = groups[group];
      count = end - first === 1 ? this.keepHeldBy(first, count) : this.keepHeldByAny(first, end, count);
    }
    this.count = count;
    return true;
  }

  /** The place in a list of the batch's i-th document, or -1 when only others of its group hold that. */
  placeIn(list: number, i: number): number {
    return places.values[list * BLOCK + origins[i]];
  }

  private takeFrom(among: Matches): number {
    const count = Math.min(BLOCK, among.count - this.from);
    for (let i = 0; i < count; i++) {
      batchDocs[i] = among.docs[this.from + i];
      origins[i] = i;
    }
    this.from += count;
    return count;
  }

  private takeBlock(list: number): number {
    const cursor = this.cursors[list];
    if (cursor.seek(this.from) === END) return 0;
    const { docs, size } = cursor;
    const { values } = places;
    const start = cursor.block * BLOCK;
    for (let i = 0; i < size; i++) {
      batchDocs[i] = docs[i];
      origins[i] = i;
      values[list * BLOCK + i] = start + i;
    }
    this.from = docs[size - 1] + 1;
    return size;
  }

  private keepHeldBy(list: number, count: number): number {
    const found = this.cursors[list].intersect(batchDocs, count);
    for (let i = 0; i < found; i++) {
      const target = overlap.targets[i];
      batchDocs[i] = batchDocs[target];
      origins[i] = origins[target];
      places.values[list * BLOCK + origins[i]] = overlap.places[i];
    }
    return found;
  }

  private keepHeldByAny(first: number, end: number, count: number): number {
    isHeld.fill(0);
    places.values.fill(-1, first * BLOCK, end * BLOCK);
    for (let list = first; list < end; list++) {
      const found = this.cursors[list].intersect(batchDocs, count);
      for (let i = 0; i < found; i++) {
        isHeld[overlap.targets[i]] = 1;
        places.values[list * BLOCK + origins[overlap.targets[i]]] = overlap.places[i];
      }
    }
    let kept = 0;
    for (let i = 0; i < count; i++) {
      batchDocs[kept] = batchDocs[i];
      origins[kept] = origins[i];
      kept += isHeld[i];
    }
    return kept;
  }
}
