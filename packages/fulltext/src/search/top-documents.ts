import { compareText, type PageEnd } from '@shoal/core';
import type { IndexSnapshot } from './index-snapshot.js';
import { inOrder } from './small-sort.js';

export interface ScoredDocument {
  /** Its segment's place in the snapshot. */
  segment: number;
  doc: number;
  score: number;
}

/** Room for outranked documents, however small k is. */
const SPARE = 32;

/**
 * Keeps the best k documents, and of equal ones those with the smaller ids. Only scores go through the heap. Ids are
 * compared late, when most ties have been outranked, since each comparison may have to read two of them.
 */
export class TopDocuments {
  /** A lower score cannot get in. An equal one can, by its id. */
  threshold: number = -Infinity;
  private readonly index: IndexSnapshot;
  private readonly k: number;
  private readonly after: PageEnd | undefined;
  /** The best k scores, once there are so many in a heap with the lowest on top. */
  private readonly scores: number[] = [];
  /** The best k, among others. */
  private kept: ScoredDocument[] = [];
  /** The k-th best when ties last had to be settled. */
  private last: ScoredDocument | undefined;

  /** `k` is at least 1. With `after`, only documents that rank below it get in. */
  constructor(index: IndexSnapshot, k: number, after?: PageEnd) {
    this.index = index;
    this.k = k;
    this.after = after;
  }

  offer(segment: number, doc: number, score: number): void {
    if (score < this.threshold) return;
    const offered = { segment, doc, score };
    if (this.isOnEarlierPage(offered) || (this.last?.score === score && this.order(offered, this.last) > 0)) return;
    const { scores, k } = this;
    if (scores.length < k) {
      if (scores.push(score) === k) {
        for (let parent = (k >> 1) - 1; parent >= 0; parent--) this.sink(parent, scores[parent]);
        this.threshold = scores[0];
      }
    } else if (score > this.threshold) {
      this.sink(0, score);
      this.threshold = scores[0];
    }
    if (this.kept.push(offered) < 4 * k + SPARE) return;
    this.dropOutranked();
    if (this.kept.length >= 2 * k + SPARE) this.last = this.ranked().at(-1);
  }

  /** Best first. */
  ranked(): ScoredDocument[] {
    this.dropOutranked();
    inOrder(this.kept, (a, b) => this.order(a, b));
    return (this.kept = this.kept.slice(0, this.k));
  }

  private isOnEarlierPage({ segment, doc, score }: ScoredDocument): boolean {
    const { after, index } = this;
    if (!after || score < after.score) return false;
    return score > after.score || compareText(index.views[segment].segment.ids.idOf(index.storage, doc), after.id) <= 0;
  }

  private dropOutranked(): void {
    this.kept = this.kept.filter(({ score }) => score >= this.threshold);
  }

  private order(a: ScoredDocument, b: ScoredDocument): number {
    if (a.score !== b.score) return a.score > b.score ? -1 : 1;
    const { views, storage } = this.index;
    return views[a.segment].segment.ids.compare(storage, 'id', a.doc, views[b.segment].segment.ids, b.doc);
  }

  private sink(from: number, score: number): void {
    const { scores } = this;
    let at = from;
    for (let child = 2 * at + 1; child < scores.length; child = 2 * at + 1) {
      if (child + 1 < scores.length) child += Number(scores[child + 1] < scores[child]);
      if (scores[child] >= score) break;
      scores[at] = scores[child];
      at = child;
    }
    scores[at] = score;
  }
}
