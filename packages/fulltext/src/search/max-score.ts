import { DEFAULT_LIMITS } from '@shoal/core';
import { END } from '../postings/layout.js';
import { STRIP, type Candidates } from './candidates.js';
import type { Checkpoint } from './index-snapshot.js';
import { inOrder } from './small-sort.js';
import type { TermScorer } from './term-scorer.js';

/*
 * Block-max MaxScore (Turtle and Flood, 1995; Ding and Suel, 2011), a window of documents at a time. In each window the
 * terms whose bounds cannot add up to the k-th best score are optional. Only the other, essential, terms propose
 * documents, and the optional ones are looked up for the few that could still get in.
 *
 * Windows in the order of documents learn the k-th best score late, and until then every term is essential. So the
 * terms of a short query lead alone, the weightiest first: its documents are the likeliest hits, and once those are
 * scored the term is dropped, which lowers every bound that is left. Often no other list has to be read whole.
 */

export const MOST_TERMS = DEFAULT_LIMITS.queryTerms;
/** Each term that leads alone costs a pass over the others' lists, which with more terms than this does not pay. */
const MOST_LEADS = 6;

/** The terms that may occur in the window, by ascending bound, and for each the sum of the bounds before it. */
const present: TermScorer[] = [];
const boundBefore = new Float64Array(MOST_TERMS + 1);

/** Offers every candidate that holds one of the terms and could get in. It uses `terms` up. */
export function collectMatches(terms: TermScorer[], candidates: Candidates, checkpoint: Checkpoint): void {
  inOrder(terms, (a, b) => a.maxScore - b.maxScore);
  if (terms.length <= MOST_LEADS) collectByTerm(terms, candidates, checkpoint);
  else collectByWindow(terms, candidates, checkpoint);
}

function collectByTerm(terms: TermScorer[], candidates: Candidates, checkpoint: Checkpoint): void {
  for (let lead = terms.pop(); lead; lead = terms.pop()) {
    if (terms.reduce((sum, { maxScore }) => sum + maxScore, lead.maxScore) < candidates.top.threshold) return;
    collectHolders(lead, terms, candidates, checkpoint);
    for (const term of terms) term.rewind();
  }
}

function collectByWindow(terms: TermScorer[], candidates: Candidates, checkpoint: Checkpoint): void {
  for (let start = 0, windows = 0; ;) {
    if (windows++ % 64 === 0) checkpoint();
    const end = windowEnd(terms, start, candidates.top.threshold);
    if (end === END) return;
    collectWindow(boundTerms(terms, start, end), start, end, candidates);
    start = end;
  }
}

/** Scores the documents of one term, with a window for each of its blocks. */
function collectHolders(lead: TermScorer, others: TermScorer[], candidates: Candidates, checkpoint: Checkpoint): void {
  for (let start = 0, end; lead.skipBlocks(start); start = end) {
    if (lead.block % 64 === 0) checkpoint();
    end = lead.lastDocOf(lead.block) + 1;
    const count = boundTerms(others, start, end);
    const least = candidates.top.threshold - boundBefore[count];
    if (lead.blockMax() < least) continue;
    lead.seek(start);
    candidates.proposeFromOne(lead, end, least);
    addOptional(count, candidates);
    candidates.offer(others.length > 0);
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

function collectWindow(count: number, start: number, end: number, candidates: Candidates): void {
  const { top } = candidates;
  let optional = 0;
  for (let from = start; from < end;) {
    while (optional < count && boundBefore[optional + 1] < top.threshold) optional++;
    let first = END;
    for (let i = optional; i < count; i++) first = Math.min(first, present[i].seek(from));
    if (first >= end) return;

    const least = top.threshold - boundBefore[optional];
    if (optional === count - 1) {
      const lead = present[optional];
      from = Math.min(end, lead.docs[lead.size - 1] + 1);
      candidates.proposeFromOne(lead, from, least);
    } else {
      from = Math.min(end, first + STRIP);
      candidates.proposeFromMany(present, optional, count, first, from, least);
    }
    addOptional(optional, candidates);
    candidates.offer(false);
  }
}

/** Adds the shares of the first terms of `present`, the weightiest first. */
function addOptional(count: number, candidates: Candidates): void {
  for (let i = count - 1; i >= 0 && candidates.count > 0; i--) {
    candidates.add(present[i], candidates.top.threshold - boundBefore[i]);
  }
}
