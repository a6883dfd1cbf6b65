import type { Hit, PlanNode, TextPlan } from '@shoal/core';
import type { SegmentView } from '../segment/segment-view.js';
import { Evaluator, type PreparedPlan } from './evaluator.js';
import { Matches } from './matches.js';
import { sharedScorer } from './term-scorer.js';
import type { ScoredDocument } from './top-documents.js';

type KeywordHit = Hit & { matched: number[] };

interface SegmentHit {
  view: SegmentView;
  doc: number;
  hit: KeywordHit;
}

/** Goes down a plan again for the few hits of one segment, to learn which units their scores come from. */
class Attribution {
  private readonly prepared: PreparedPlan;
  private readonly evaluator: Evaluator;
  private readonly hits: Map<number, KeywordHit>;
  private readonly explain: boolean;

  constructor(prepared: PreparedPlan, view: SegmentView, hits: Map<number, KeywordHit>, explain: boolean) {
    this.prepared = prepared;
    this.evaluator = new Evaluator(prepared, view);
    this.hits = hits;
    this.explain = explain;
  }

  /** `matches` all match the node, and have their scores in it. */
  credit(node: PlanNode, matches: Matches): void {
    if (typeof node === 'number') return this.creditUnit(node, matches);
    if (node.kind === 'not') return;
    if (node.kind === 'best') return this.creditBest(node.of, matches.copy());
    for (const child of node.kind === 'all' && node.optional !== undefined ? [...node.of, node.optional] : node.of) {
      const own = this.evaluator.evaluate(child, matches);
      if (own.count > 0) this.credit(child, own);
      own.release();
    }
  }

  /** Each document goes to the first choice that gives its score. */
  private creditBest(choices: PlanNode[], left: Matches): void {
    for (let choice = 0; choice < choices.length && left.count > 0; choice++) {
      const own = this.evaluator.evaluate(choices[choice], left);
      const { docs, values, count } = own;
      own.count = 0;
      for (let i = 0, j = 0; i < count; i++) {
        while (left.docs[j] < docs[i]) j++;
        if (left.values[j] === values[i]) own.push(docs[i], values[i]);
      }
      if (own.count > 0) this.credit(choices[choice], own);
      left.subtract(own);
      own.release();
    }
    left.release();
  }

  private creditUnit(unit: number, matches: Matches): void {
    const { units, fields } = this.prepared.plan;
    for (const terms of units[unit].slots) {
      for (const term of terms) {
        const note = ({ matched }: KeywordHit): unknown => matched.includes(term) || matched.push(term);
        if (terms.length === 1) this.each(matches, note);
        else fields.forEach((_, field) => this.take(this.evaluator.termFrequencies(term, field, matches), note));
      }
    }
    if (!this.explain) return;
    this.each(matches, (hit, score, doc) => {
      const lengths = this.evaluator.lengths.map((each) => each?.[doc] ?? 0);
      hit.parts?.push({ unit, score, frequencies: fields.map(() => 0), lengths });
    });
    for (const field of fields.keys()) {
      this.take(this.evaluator.frequencies(units[unit], field, matches), ({ parts = [] }, frequency) => {
        parts[parts.length - 1].frequencies[field] = frequency;
      });
    }
  }

  private each(matches: Matches, visit: (hit: KeywordHit, value: number, doc: number) => void): void {
    for (let i = 0; i < matches.count; i++) {
      const hit = this.hits.get(matches.docs[i]);
      if (hit) visit(hit, matches.values[i], matches.docs[i]);
    }
  }

  private take(matches: Matches, visit: (hit: KeywordHit, value: number) => void): void {
    this.each(matches, visit);
    matches.release();
  }
}

/** In a plain sum of terms, a hit matched each term that it holds. */
function noteTerms(
  { plan, lookups, storage }: PreparedPlan,
  units: number[],
  view: SegmentView,
  hits: SegmentHit[],
): void {
  const cursor = sharedScorer(0);
  for (const unit of units) {
    const term = plan.units[unit].slots[0][0];
    if (!lookups[0][term].open(view, storage, cursor)) continue;
    for (const { doc, hit } of hits) if (cursor.seek(doc) === doc) hit.matched.push(term);
  }
}

/** Whether every match of a node holds all of its terms, as in an AND of words or a phrase. */
function needsAllTerms(plan: TextPlan, node: PlanNode): boolean {
  if (typeof node === 'number') return plan.units[node].slots.every(({ length }) => length === 1);
  return node.kind === 'all' && node.optional === undefined && node.of.every((each) => needsAllTerms(plan, each));
}

function attribute(prepared: PreparedPlan, view: SegmentView, hits: SegmentHit[], explain: boolean): void {
  const matches = Matches.take(hits.length);
  const byDoc = new Map<number, KeywordHit>();
  for (const { doc, hit } of hits) {
    matches.push(doc, hit.score);
    byDoc.set(doc, hit);
  }
  new Attribution(prepared, view, byDoc, explain).credit(prepared.plan.root, matches);
  matches.release();
  for (const { hit } of hits) if (hit.matched.length > 1) hit.matched.sort((a, b) => a - b);
}

/**
 * Gives ranked documents their ids and the terms that they matched, and with `explain` the parts of their scores.
 * `plain` has the units of a plan that is only their sum.
 */
export function describeHits(
  prepared: PreparedPlan,
  ranked: ScoredDocument[],
  plain: number[] | undefined,
  explain: boolean,
): Hit[] {
  const all = ranked.map(({ view, doc, score }): SegmentHit => {
    const hit: KeywordHit = { id: view.ids.idOf(doc), serial: view.serials[doc], score, matched: [] };
    if (explain) hit.parts = [];
    return { view, doc, hit };
  });
  const hits = all.map(({ hit }) => hit);
  const { plan } = prepared;
  if (!explain && needsAllTerms(plan, plan.root)) {
    for (const hit of hits) hit.matched = plan.terms.map((_, term) => term);
    return hits;
  }
  // In the order of serials, each segment's hits are together and their documents ascend.
  all.sort((a, b) => a.hit.serial - b.hit.serial);
  for (let start = 0, end = 0; start < all.length; start = end) {
    const { view } = all[start];
    while (end < all.length && all[end].view === view) end++;
    if (plain && !explain) noteTerms(prepared, plain, view, all.slice(start, end));
    else attribute(prepared, view, all.slice(start, end), explain);
  }
  return hits;
}
