import { IntList } from '../encoding/int-list.js';
import { DocSet } from '../filter/doc-set.js';
import { BLOCK } from '../postings/layout.js';
import { overlap } from '../postings/postings-cursor.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';
import type { TermScorer } from './term-scorer.js';
import type { TopDocuments } from './top-documents.js';

/** Documents scored at once: one bit for each in 32 words, and one word that says which of those are in use. */
export const STRIP = 1024;

/* Searches are synchronous, so those of one thread share these. */
const sums = new Float64Array(STRIP);
const touched = new Int32Array(STRIP / 32);
const docs = new Int32Array(STRIP);
const frequencies = new Int32Array(BLOCK);
const scores = new Float64Array(STRIP);
/** The documents that have been offered with the share of a term that is no longer looked at. */
let settled = new DocSet(0);
const settledDocs = new IntList();

/** Takes the documents before `end` that have a term often enough, so that the others' lengths need not be read. */
function takeFrequent(term: TermScorer, end: number, least: number): number {
  const own = term.docs;
  let count = 0;
  let { index } = term;
  for (; own[index] < end; index++) {
    const frequency = term.frequencyAt(index);
    docs[count] = own[index];
    frequencies[count] = frequency;
    count += Number(frequency >= least);
  }
  // Staying on the last document leaves the next block packed until its bound has been seen.
  term.moveTo(index - 1);
  return count;
}

/** Some documents of one segment on their way to the top k, ascending, each with its score so far. */
export class Candidates {
  count: number = 0;
  readonly top: TopDocuments;
  private readonly view: SegmentView;
  private readonly segment: number;
  private readonly allowed: DocSet | undefined;

  /** `segment` is the view's place in the snapshot. */
  constructor(view: SegmentView, segment: number, allowed: DocSet | undefined, top: TopDocuments) {
    this.view = view;
    this.segment = segment;
    this.allowed = allowed;
    this.top = top;
    while (settledDocs.length > 0) settled.delete(settledDocs.values[--settledDocs.length]);
    if (settled.capacity < view.info.documents) settled = new DocSet(2 * view.info.documents);
  }

  /** They become the documents before `end` in the term's unpacked block that score at least `least`. */
  proposeFromOne(term: TermScorer, end: number, least: number): void {
    const count = takeFrequent(term, end, term.leastFrequency(least));
    let found = 0;
    for (let i = 0; i < count; i++) {
      const score = term.scoreFor(frequencies[i], docs[i]);
      docs[found] = docs[i];
      scores[found] = score;
      found += Number(score >= least);
    }
    this.keepAllowed(found);
  }

  /** The same for the sum of the terms from `first` up to `last`, in at most a strip of documents. */
  proposeFromMany(terms: TermScorer[], first: number, last: number, start: number, end: number, least: number): void {
    let words = 0;
    for (let i = first; i < last; i++) {
      const term = terms[i];
      const own = term.docs;
      while (term.doc < end) {
        let { index } = term;
        for (; own[index] < end; index++) {
          const offset = own[index] - start;
          sums[offset] += term.scoreAt(index);
          touched[offset >>> 5] |= 1 << offset;
          words |= 1 << (offset >>> 5);
        }
        term.moveTo(index);
      }
    }
    let found = 0;
    for (; words !== 0; words &= words - 1) {
      const word = 31 - Math.clz32(words & -words);
      for (let bits = touched[word]; bits !== 0; bits &= bits - 1) {
        const offset = (word << 5) | (31 - Math.clz32(bits & -bits));
        docs[found] = start + offset;
        scores[found] = sums[offset];
        found += Number(sums[offset] >= least);
        sums[offset] = 0;
      }
      touched[word] = 0;
    }
    this.keepAllowed(found);
  }

  /** Adds the term's share to those that hold it, and keeps those that then score at least `least`. */
  add(term: TermScorer, least: number): void {
    const { count } = this;
    const holders = term.intersect(docs, count);
    for (let i = 0; i < holders; i++) {
      const at = overlap.targets[i];
      scores[at] += term.scoreFor(term.frequencyOf(overlap.places[i]), docs[at]);
    }
    let kept = 0;
    for (let i = 0; i < count; i++) {
      docs[kept] = docs[i];
      scores[kept] = scores[i];
      kept += Number(scores[i] >= least);
    }
    this.count = kept;
  }

  /**
   * Offers those that are live and could get in. With `settle` they are remembered, and not offered again with a part
   * of their score. The others need no remembering: a part of a score that was too low is too low.
   */
  offer(settle: boolean): void {
    const { top, view, count } = this;
    for (let i = 0; i < count; i++) {
      const doc = docs[i];
      if (scores[i] < top.threshold || !isLive(view, doc) || settled.has(doc)) continue;
      top.offer(this.segment, doc, scores[i]);
      if (!settle) continue;
      settled.add(doc);
      settledDocs.push(doc);
    }
  }

  private keepAllowed(count: number): void {
    const { allowed } = this;
    this.count = count;
    if (!allowed) return;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      docs[kept] = docs[i];
      scores[kept] = scores[i];
      kept += Number(allowed.has(docs[i]));
    }
    this.count = kept;
  }
}
