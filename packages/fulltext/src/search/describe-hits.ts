import type { Hit, PlanNode, TextPlan } from '@shoal/core';
import type { Evaluator } from './evaluator.js';
import type { IndexSnapshot } from './index-snapshot.js';
import { Matches } from './matches.js';
import { inOrder } from './small-sort.js';
import type { ScoredDocument } from './top-documents.js';

interface KeywordHit extends Hit {
  matched: number[];
}

/** A hit with its place in the index. */
interface PlacedHit {
  segment: number;
  doc: number;
  hit: KeywordHit;
}

/** Goes down a plan again for the few hits of one segment, to learn which units their scores come from. */
class Attribution {
  private readonly evaluator: Evaluator;
  /** By ascending document. */
  private readonly hits: PlacedHit[];
  private readonly explain: boolean;

  constructor(evaluator: Evaluator, hits: PlacedHit[], explain: boolean) {
    this.evaluator = evaluator;
    this.hits = hits;
    this.explain = explain;
  }

  /** `matches` all match the node, and have their scores in it. */
  credit(node: PlanNode, matches: Matches): void {
    if (typeof node === 'number') return this.creditHolders(node, matches);
    if (node.kind === 'not') return;
    if (node.kind === 'best') return this.creditBest(node.of, matches.copy());
    for (const child of node.of) this.creditIfMatched(child, matches);
    if (node.kind === 'all' && node.optional !== undefined) this.creditIfMatched(node.optional, matches);
  }

  private creditIfMatched(node: PlanNode, among: Matches): void {
    if (typeof node === 'number') return this.creditHolders(node, among);
    const own = this.evaluator.evaluate(node, among);
    if (own.count > 0) this.credit(node, own);
    own.release();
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

  /** Credits a unit to those of the documents that have it. */
  private creditHolders(index: number, among: Matches): void {
    const { evaluator, explain } = this;
    const { fields } = evaluator;
    const unit = evaluator.plan.units[index];
    // In a single field the frequencies say it all, and the lists are read only once.
    const single = fields.length === 1;
    const holders = single ? fields[0].frequencies(unit, among) : evaluator.evaluate(index, among);
    this.each(holders, ({ doc, hit }, value) => {
      for (const terms of unit.slots) if (terms.length === 1) note(hit, terms[0]);
      if (!explain) return;
      const score = single ? evaluator.share(unit, value, doc) : value;
      const frequencies = single ? [value] : fields.map(() => 0);
      const lengths = single ? [fields[0].lengths[doc]] : fields.map((field) => field.lengths.at(doc) ?? 0);
      hit.parts?.push({ unit: index, score, frequencies, lengths });
    });
    for (const terms of unit.slots) if (terms.length > 1 && holders.count > 0) this.noteChoices(terms, holders);
    if (explain && !single) {
      for (const [place, field] of fields.entries()) {
        this.take(field.frequencies(unit, holders), ({ hit: { parts = [] } }, frequency) => {
          parts[parts.length - 1].frequencies[place] = frequency;
        });
      }
    }
    holders.release();
  }

  /** Of the terms that may stand at one place of a phrase, a hit matched those that it holds. */
  private noteChoices(terms: number[], among: Matches): void {
    for (const field of this.evaluator.fields) {
      for (const term of terms) this.take(field.termFrequencies(term, among), ({ hit }) => note(hit, term));
    }
  }

  private each({ docs, values, count }: Matches, visit: (hit: PlacedHit, value: number) => void): void {
    for (let i = 0, j = 0; i < count; i++) {
      while (this.hits[j].doc < docs[i]) j++;
      visit(this.hits[j], values[i]);
    }
  }

  private take(matches: Matches, visit: (hit: PlacedHit, value: number) => void): void {
    this.each(matches, visit);
    matches.release();
  }
}

/** Keeps a hit's terms ascending and distinct. */
function note({ matched }: KeywordHit, term: number): void {
  let at = matched.length;
  while (at > 0 && matched[at - 1] > term) at--;
  if (at > 0 && matched[at - 1] === term) return;
  for (let moved = matched.length; moved > at; moved--) matched[moved] = matched[moved - 1];
  matched[at] = term;
}

/** Whether every match of a node holds all of its terms, as in an AND of words or a phrase. */
function needsAllTerms(plan: TextPlan, node: PlanNode): boolean {
  if (typeof node === 'number') return plan.units[node].slots.every(({ length }) => length === 1);
  return node.kind === 'all' && node.optional === undefined && node.of.every((each) => needsAllTerms(plan, each));
}

function attribute(evaluator: Evaluator, hits: PlacedHit[], explain: boolean): void {
  const matches = Matches.take(hits.length);
  for (const { doc, hit } of hits) matches.push(doc, hit.score);
  evaluator.enter(hits[0].segment);
  new Attribution(evaluator, hits, explain).credit(evaluator.plan.root, matches);
  matches.release();
}

/** Gives ranked documents their ids and the terms that they matched, and with `explain` the parts of their scores. */
export function describeHits(
  { views, storage }: IndexSnapshot,
  evaluator: Evaluator,
  ranked: ScoredDocument[],
  explain: boolean,
): Hit[] {
  if (ranked.length === 0) return [];
  const { plan } = evaluator;
  const allTerms = !explain && needsAllTerms(plan, plan.root) ? plan.terms.map((_, term) => term) : undefined;
  const hits = ranked.map(({ segment, doc, score }): KeywordHit => {
    const { ids, serials } = views[segment].segment;
    const id = ids.idOf(storage, doc);
    const serial = serials.serialOf(storage, doc);
    return explain ? { id, serial, score, matched: [], parts: [] } : { id, serial, score, matched: allTerms ?? [] };
  });
  if (allTerms) return hits;

  // In the order of serials, each segment's hits are together and their documents ascend.
  const placed = ranked.map(({ segment, doc }, rank): PlacedHit => ({ segment, doc, hit: hits[rank] }));
  inOrder(placed, (a, b) => a.hit.serial - b.hit.serial);
  for (let start = 0, end = 0; start < placed.length; start = end) {
    while (end < placed.length && placed[end].segment === placed[start].segment) end++;
    attribute(evaluator, placed.slice(start, end), explain);
  }
  return hits;
}
