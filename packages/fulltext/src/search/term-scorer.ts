import { ROUNDER, shareOfScore, type TextPlan } from '@shoal/core';
import { SATURATED } from '../postings/bounds.js';
import { BOUND_PAIRS } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';

/** Rounding can put a share one step above that of a pair which bounds it. */
const SLACK = 2 ** -32;
/** Over more blocks than this, the bound of the whole term is nearly as tight, and free. */
const BLOCKS_WORTH_READING = 8;
/** Few documents have a term more often, so ruling out higher frequencies saves little. */
const FREQUENCIES_WORTH_TRYING = 8;
const LARGEST_FREQUENCY = 2 ** 25;

/** A posting list that can score its documents, and bound the scores of those ahead. */
export class TermScorer extends PostingsCursor {
  /** No document of the list scores more. */
  maxScore: number = 0.5;
  /** Set by `boundWindow`. */
  windowMax: number = 0.5;

  private lengths: Uint32Array = new Uint32Array(0);
  private weight: number = 0.5;
  private saturation: number = 0.5;
  private base: number = 0.5;
  private perToken: number = 0.5;

  /** Call after `open`, with a plan whose one field is the content. */
  prepare(weight: number, { saturation, fields }: TextPlan, lengths: Uint32Array): void {
    this.lengths = lengths;
    this.weight = weight;
    this.saturation = saturation;
    this.base = fields[0].base;
    this.perToken = fields[0].perToken;
    let best = 0;
    if (this.hasBounds) best = this.boundAt(this.termBoundsAt());
    else for (let index = 0; index < this.size; index++) best = Math.max(best, this.scoreAt(index));
    this.maxScore = best;
  }

  /** The term's share of the score of the document at a place in the unpacked block. */
  scoreAt(index: number): number {
    return this.scoreFor(this.frequencyAt(index), this.docs[index]);
  }

  scoreFor(frequency: number, doc: number): number {
    return this.share(frequency, this.lengths[doc]) + ROUNDER - ROUNDER;
  }

  /** No document of `block` reaches this score with a lower frequency. */
  leastFrequency(score: number): number {
    if (!this.hasBounds) return 1;
    const at = this.blockBoundsAt(this.block);
    let frequency = 1;
    // Pairs descend in frequency and length, so the last that allows a frequency has the shortest length for it.
    for (let pair = BOUND_PAIRS - 1; pair >= 0; pair--) {
      const most = Math.min(this.view.getUint16(at + 4 * pair, true), FREQUENCIES_WORTH_TRYING);
      const length = this.view.getUint16(at + 4 * pair + 2, true);
      for (; frequency <= most; frequency++) if (this.share(frequency, length) + SLACK >= score) return frequency;
    }
    return frequency;
  }

  /** No document of `block` scores more. */
  blockMax(): number {
    return this.blockCount === 1 ? this.maxScore : this.boundAt(this.blockBoundsAt(this.block));
  }

  /** Bounds the scores in `[start, end)`. False when the list is known to have no document there. */
  boundWindow(start: number, end: number): boolean {
    if (this.doc >= end || !this.skipBlocks(start)) return false;
    const far = this.block + BLOCKS_WORTH_READING;
    if (this.blockCount === 1 || (far < this.blockCount && this.lastDocOf(far) < end)) {
      this.windowMax = this.maxScore;
      return true;
    }
    let best = 0;
    for (let block = this.block; block < this.blockCount; block++) {
      best = Math.max(best, this.boundAt(this.blockBoundsAt(block)));
      if (this.lastDocOf(block) >= end - 1) break;
    }
    this.windowMax = best;
    return true;
  }

  private share(frequency: number, length: number): number {
    return shareOfScore(this.weight, this.saturation, this.base, this.perToken, frequency, length);
  }

  private boundAt(at: number): number {
    let best = 0;
    for (let pair = 0; pair < BOUND_PAIRS; pair++) {
      const frequency = this.view.getUint16(at + 4 * pair, true);
      if (frequency === 0) break;
      const length = this.view.getUint16(at + 4 * pair + 2, true);
      best = Math.max(best, this.share(frequency === SATURATED ? LARGEST_FREQUENCY : frequency, length));
    }
    return best + SLACK;
  }
}

const shared: TermScorer[] = [];

/** Searches are synchronous, so those of one thread share their scorers, which serve as plain cursors too. */
export function sharedScorer(index: number): TermScorer {
  while (shared.length <= index) shared.push(new TermScorer());
  return shared[index];
}
