import { compareText, type ListOrder, type MetaFilter } from '@shoal/core';
import type { IndexSnapshot } from '../search/index-snapshot.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';
import { BY_ID, comparisonFor } from './orders.js';
import { Selection, namedFilter } from './selection.js';

/** The live documents of one segment that pass a filter. */
export class SegmentMatches {
  readonly view: SegmentView;
  readonly selection: Selection;
  readonly count: number;

  constructor(view: SegmentView, selection: Selection) {
    this.view = view;
    this.selection = selection;
    this.count = selection.count(view);
  }

  has(doc: number): boolean {
    return this.selection.has(doc) && isLive(this.view, doc);
  }

  forEach(visit: (doc: number) => void): void {
    this.selection.forEachLive(this.view, visit);
  }
}

/** Leaves out the segments that have none. */
export function matchesIn({ views, storage }: IndexSnapshot, filter: MetaFilter): SegmentMatches[] {
  const named = namedFilter(filter);
  return views
    .map((view) => new SegmentMatches(view, Selection.of(view, storage, named)))
    .filter(({ count }) => count > 0);
}

interface Cursor {
  matches: SegmentMatches;
  docs: Uint32Array;
  at: number;
}

/** Returns false to stop. */
type Visit = (view: SegmentView, doc: number) => boolean;

/** Visits matches in an order, by merging those of the segments. */
export function walkInOrder(all: SegmentMatches[], storage: SegmentStorage, order: ListOrder, visit: Visit): void {
  const cursors = all.map((matches) => ({
    matches,
    docs: matches.selection.inOrder(matches.view, storage, order),
    at: 0,
  }));
  merge(cursors, storage, order, visit);
}

/** Visits the matches whose ids come after this one, in order. */
export function walkAfterId(all: SegmentMatches[], storage: SegmentStorage, id: string, visit: Visit): void {
  const cursors = all.map((matches) => {
    const docs = matches.selection.inOrder(matches.view, storage, BY_ID);
    let [low, high] = [0, docs.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareText(matches.view.segment.ids.idOf(storage, docs[middle]), id) <= 0) low = middle + 1;
      else high = middle;
    }
    return { matches, docs, at: low };
  });
  merge(cursors, storage, BY_ID, visit);
}

function merge(cursors: Cursor[], storage: SegmentStorage, order: ListOrder, visit: Visit): void {
  const compare = comparisonFor(order, storage);
  // The next in order is last. A shard has few segments, and by time one of them gives many documents in a row.
  const waiting: Cursor[] = [];
  const enter = (cursor: Cursor): void => {
    const { matches, docs } = cursor;
    while (cursor.at < docs.length && !matches.has(docs[cursor.at])) cursor.at++;
    if (cursor.at === docs.length) return;
    let place = waiting.length;
    for (; place > 0; place--) {
      const other = waiting[place - 1];
      if (compare(matches.view, docs[cursor.at], other.matches.view, other.docs[other.at]) < 0) break;
      waiting[place] = other;
    }
    waiting[place] = cursor;
  };
  cursors.forEach(enter);
  for (let next = waiting.pop(); next && visit(next.matches.view, next.docs[next.at++]); next = waiting.pop())
    enter(next);
}
