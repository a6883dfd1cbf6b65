import { compareText, type PageEnd } from '@shoal/core';
import type { SegmentView } from '../segment/segment-view.js';

export interface ScoredDocument {
  view: SegmentView;
  doc: number;
  score: number;
}

/** Below zero when the first document goes before the second. */
export type TieBreak = (view: SegmentView, doc: number, other: ScoredDocument) => number;

export const smallerIdFirst: TieBreak = (view, doc, other) => view.ids.compareIds(doc, other.view.ids, other.doc);

/** Keeps the best k documents, in a heap with the worst on top. */
export class TopDocuments {
  /** A lower score cannot get in. An equal one can, by the tie break. */
  threshold: number = -Infinity;
  private readonly k: number;
  private readonly tieBreak: TieBreak;
  private readonly after: PageEnd | undefined;
  private readonly heap: ScoredDocument[] = [];

  /** `k` is at least 1. With `after`, only documents that rank below it get in. */
  constructor(k: number, tieBreak: TieBreak, after?: PageEnd) {
    this.after = after;
    this.k = k;
    this.tieBreak = tieBreak;
  }

  offer(view: SegmentView, doc: number, score: number): void {
    const { heap, after } = this;
    if (after && score >= after.score && (score > after.score || compareText(view.ids.idOf(doc), after.id) <= 0))
      return;
    if (heap.length < this.k) {
      if (heap.push({ view, doc, score }) < this.k) return;
      for (let parent = (heap.length >> 1) - 1; parent >= 0; parent--) this.sink(parent);
    } else {
      const worst = heap[0];
      if (score < worst.score || (score === worst.score && this.tieBreak(view, doc, worst) > 0)) return;
      worst.view = view;
      worst.doc = doc;
      worst.score = score;
      this.sink(0);
    }
    this.threshold = heap[0].score;
  }

  /** Best first. Offer nothing afterwards. */
  ranked(): ScoredDocument[] {
    return this.heap.sort((a, b) => this.order(a, b));
  }

  private order(a: ScoredDocument, b: ScoredDocument): number {
    if (a.score === b.score) return this.tieBreak(a.view, a.doc, b);
    return a.score > b.score ? -1 : 1;
  }

  private sink(from: number): void {
    const { heap } = this;
    const moving = heap[from];
    let at = from;
    for (let child = 2 * at + 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && this.order(heap[child + 1], heap[child]) > 0) child++;
      if (this.order(heap[child], moving) < 0) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = moving;
  }
}
