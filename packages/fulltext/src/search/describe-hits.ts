import type { Hit, PlanNode } from '@shoal/core';
import type { SegmentView } from '../segment/segment-view.js';
import { Evaluator, type PreparedPlan } from './evaluator.js';
import { Matches } from './matches.js';
import type { ScoredDocument } from './top-documents.js';

type KeywordHit = Hit & { matched: number[] };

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

/** Gives ranked documents their ids and the terms that they matched, and with `explain` the parts of their scores. */
export function describeHits(prepared: PreparedPlan, ranked: ScoredDocument[], explain: boolean): Hit[] {
  const bySegment = new Map<SegmentView, Map<number, KeywordHit>>();
  const hits = ranked.map(({ view, doc, score }) => {
    const hit: KeywordHit = { id: view.ids.idOf(doc), serial: view.serials[doc], score, matched: [] };
    if (explain) hit.parts = [];
    bySegment.set(view, (bySegment.get(view) ?? new Map<number, KeywordHit>()).set(doc, hit));
    return hit;
  });
  for (const [view, inSegment] of bySegment) {
    const matches = Matches.take(inSegment.size);
    for (const [doc, { score }] of [...inSegment].sort((a, b) => a[0] - b[0])) matches.push(doc, score);
    new Attribution(prepared, view, inSegment, explain).credit(prepared.plan.root, matches);
    matches.release();
  }
  for (const { matched } of hits) if (matched.length > 1) matched.sort((a, b) => a - b);
  return hits;
}
