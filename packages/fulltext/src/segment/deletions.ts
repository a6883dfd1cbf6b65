import { IntList } from '../encoding/int-list.js';
import { BLOCK, END } from '../postings/layout.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';

/** Patterns can name any number of lists. */
const MOST_COUNTED = 8192;

/**
 * One segment's deleted documents, in the order of their deletion. It only grows, so a snapshot is just a count:
 * older and newer snapshots share it, and a delete copies nothing.
 */
export class Deletions {
  private readonly documents: number;
  private readonly order: IntList = new IntList();
  /** For each document, its place in `order` counted from 1, or 0. Allocated at the first delete. */
  private places: Int32Array = new Int32Array(0);
  /** For long lists, how many of the first `among` deletions they hold, so that only later ones are looked up. */
  private readonly counted: Map<string, { among: number; held: number }> = new Map();

  constructor(documents: number) {
    this.documents = documents;
  }

  get count(): number {
    return this.order.length;
  }

  add(doc: number): void {
    if (this.count === 0) this.places = new Int32Array(this.documents);
    this.order.push(doc);
    this.places[doc] = this.order.length;
  }

  /** The document of a deletion, counted from 0. */
  docAt(place: number): number {
    return this.order.values[place];
  }

  /** Whether `doc` is one of the first `among` deletions. */
  has(doc: number, among: number): boolean {
    return among > 0 && this.places[doc] !== 0 && this.places[doc] <= among;
  }

  /** How many of the first `among` deletions a freshly opened list holds. Its `name` must identify it. */
  countIn(list: { readonly name: string }, cursor: PostingsCursor, among: number): number {
    if (cursor.count <= BLOCK) return this.countBetween(cursor, 0, among);
    const { name } = list;
    const known = this.counted.get(name);
    if (known?.among === among) return known.held;
    if (known && known.among > among) return this.countBetween(cursor, 0, among);
    const held = (known?.held ?? 0) + this.countBetween(cursor, known?.among ?? 0, among);
    if (!known && this.counted.size === MOST_COUNTED) this.counted.clear();
    this.counted.set(name, { among, held });
    return held;
  }

  private countBetween(cursor: PostingsCursor, from: number, to: number): number {
    if ((to - from) * 8 < cursor.count) return cursor.intersect(this.order.values.slice(from, to).sort(), to - from);
    let held = 0;
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) {
      if (this.places[doc] > from && this.places[doc] <= to) held++;
    }
    return held;
  }
}
