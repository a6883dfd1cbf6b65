import { DEFAULT_LIMITS } from '@shoal/core';
import type { DocSet } from '../filter/doc-set.js';
import { END } from '../postings/layout.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';
import type { Checkpoint } from './index-snapshot.js';
import type { TermScorer } from './term-scorer.js';
import type { TopDocuments } from './top-documents.js';

/*
 * Block-max MaxScore (Turtle and Flood, 1995; Ding and Suel, 2011), a window of documents at a time. In each window the
 * terms whose bounds cannot add up to the k-th best score are optional. Only the other, essential, terms propose
 * documents, and the optional ones are looked up for the few that could still get in.
 */

/** Documents scored at once: one bit for each in 32 words, and one word that says which of those are in use. */
const STRIP = 1024;

export const MOST_TERMS = DEFAULT_LIMITS.queryTerms;

const sums = new Float64Array(STRIP);
const touched = new Int32Array(STRIP / 32);
const candidateDocs = new Int32Array(STRIP);
const candidateScores = new Float64Array(STRIP);
/** The terms that may occur in the window, by ascending bound, and for each the sum of the bounds before it. */
const present: TermScorer[] = [];
const boundBefore = new Float64Array(MOST_TERMS + 1);

/** Offers `top` every live document in `allowed` that holds one of the terms and could get in. */
export function collectMatches(
  view: SegmentView,
  terms: TermScorer[],
  allowed: DocSet | undefined,
  top: TopDocuments,
  checkpoint: Checkpoint,
): void {
  for (let i = 1; i < terms.length; i++) {
    const term = terms[i];
    let at = i;
    for (; at > 0 && terms[at - 1].maxScore > term.maxScore; at--) terms[at] = terms[at - 1];
    terms[at] = term;
  }
  for (let start = 0, windows = 0; start !== END;) {
    if (windows++ % 64 === 0) checkpoint();
    const end = windowEnd(terms, start, top.threshold);
    start = end === END ? END : collectWindow(view, boundTerms(terms, start, end), start, end, allowed, top);
  }
}

/** A window ends with the nearest block of a term that is essential by its overall bound. END when none is left. */
function windowEnd(terms: TermScorer[], start: number, threshold: number): number {
  let end = END;
  let essential = 0;
  let bound = 0;
  for (const term of terms) {
    if (!term.skipBlocks(start)) continue;
    bound += term.maxScore;
    if (bound < threshold) continue;
    end = Math.min(end, term.lastDocOf(term.block) + 1);
    essential++;
  }
  // Setting up a window costs a step for each term, so with many terms it must cover enough to pay for that.
  return end === END ? END : Math.max(end, start + 128 * (essential - 1));
}

/** Fills `present` and `boundBefore`, and returns how many terms are there. */
function boundTerms(terms: TermScorer[], start: number, end: number): number {
  let count = 0;
  for (const term of terms) {
    if (!term.boundWindow(start, end)) continue;
    let at = count++;
    for (; at > 0 && present[at - 1].windowMax > term.windowMax; at--) present[at] = present[at - 1];
    present[at] = term;
  }
  for (let i = 0; i < count; i++) boundBefore[i + 1] = boundBefore[i] + present[i].windowMax;
  return count;
}

/** Returns the window's end. */
function collectWindow(
  view: SegmentView,
  count: number,
  start: number,
  end: number,
  allowed: DocSet | undefined,
  top: TopDocuments,
): number {
  let optional = 0;
  for (let from = start; from < end;) {
    while (optional < count && boundBefore[optional + 1] < top.threshold) optional++;
    let first = END;
    for (let i = optional; i < count; i++) first = Math.min(first, present[i].seek(from));
    if (first >= end) break;

    const least = top.threshold - boundBefore[optional];
    let found: number;
    if (optional === count - 1) {
      const lead = present[optional];
      from = Math.min(end, lead.docs[lead.size - 1] + 1);
      found = proposeFromOne(lead, from, least);
    } else {
      from = Math.min(end, first + STRIP);
      found = proposeFromMany(optional, count, first, from, least);
    }
    if (allowed) found = keepAllowed(found, allowed);
    for (let i = optional - 1; i >= 0 && found > 0; i--) {
      found = addOptional(present[i], found, top.threshold - boundBefore[i]);
    }
    for (let i = 0; i < found; i++) {
      const doc = candidateDocs[i];
      if (candidateScores[i] >= top.threshold && isLive(view, doc)) top.offer(view, doc, candidateScores[i]);
    }
  }
  return end;
}

/** Candidates are the documents before `end` in the term's unpacked block that score at least `least`. */
function proposeFromOne(term: TermScorer, end: number, least: number): number {
  const { docs } = term;
  let found = 0;
  let index = term.index;
  for (; docs[index] < end; index++) {
    const score = term.scoreAt(index);
    candidateDocs[found] = docs[index];
    candidateScores[found] = score;
    if (score >= least) found++;
  }
  // Staying on the last document leaves the next block packed until its bound has been seen.
  term.moveTo(index - 1);
  return found;
}

function proposeFromMany(firstTerm: number, count: number, start: number, end: number, least: number): number {
  let words = 0;
  for (let i = firstTerm; i < count; i++) {
    const term = present[i];
    const { docs } = term;
    while (term.doc < end) {
      let index = term.index;
      for (; docs[index] < end; index++) {
        const offset = docs[index] - start;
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
      candidateDocs[found] = start + offset;
      candidateScores[found] = sums[offset];
      if (sums[offset] >= least) found++;
      sums[offset] = 0;
    }
    touched[word] = 0;
  }
  return found;
}

function keepAllowed(count: number, allowed: DocSet): number {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    candidateDocs[kept] = candidateDocs[i];
    candidateScores[kept] = candidateScores[i];
    if (allowed.has(candidateDocs[i])) kept++;
  }
  return kept;
}

/** Adds the term's share to the candidates that hold it, and keeps those that then score at least `least`. */
function addOptional(term: TermScorer, count: number, least: number): number {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const doc = candidateDocs[i];
    const score = term.seek(doc) === doc ? candidateScores[i] + term.scoreAt(term.index) : candidateScores[i];
    candidateDocs[kept] = doc;
    candidateScores[kept] = score;
    if (score >= least) kept++;
  }
  return kept;
}
