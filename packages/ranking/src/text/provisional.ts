import { ROUNDER, shareOfScore } from '@shoal/core';
import type { Clause, Hit, Provisional, ShardHit, StatisticsRequest, TextPlan, TextQuery } from '@shoal/core';
import type { TextStatistics } from '@shoal/core';
import { byScore } from '../merge.js';
import { planLocally } from './planner.js';

/*
 * The exact top k in one hop, with no statistics known beforehand. Each part of a collection ranks by its own
 * statistics, which are close to the whole's because documents are placed by hash. It returns those statistics, and the
 * frequencies and lengths of its best documents. Those are scored again by the sums. A document that a part left out
 * scored no more than the last that it returned, and the ratios of the weights bound what it can score now: if the
 * k-th best is above every such bound, nothing is missing. The stopping rule is that of Fagin, Lotem and Naor, 2001.
 */

/** The loosest of the weights decides the bound, so a long query would mostly be searched twice. */
const MOST_WORDS = 24;
/** More than the rounding of all the shares of a score. */
const SLACK = 2 ** -28;

/** A part's answer to a provisional search. */
export interface ProvisionalPart {
  text?: ShardHit[];
  provisional?: Provisional;
}

export interface Rescored {
  /** By the statistics of all the parts. */
  plan: TextPlan;
  /** The best k, or undefined when that cannot be proved. */
  hits: ShardHit[] | undefined;
}

/** Infinity with a pattern, whose terms are chosen for the whole collection. */
function countWords(clause: Clause | undefined): number {
  if (!clause) return 0;
  switch (clause.kind) {
    case 'word':
      return 1;
    case 'pattern':
      return Infinity;
    case 'not':
      return countWords(clause.of);
    default: {
      let words = clause.kind === 'all' ? countWords(clause.optional) : 0;
      for (const each of clause.kind === 'phrase' ? clause.parts : clause.of) words += countWords(each);
      return words;
    }
  }
}

/** Whether statistics decide only the weights of a query's plan, and not its terms. */
export function suitsProvisional({ root, algorithm, fields, fuzzy }: TextQuery): boolean {
  return fuzzy === 0 && algorithm !== 'pmisparse' && fields.length === 1 && countWords(root) <= MOST_WORDS;
}

/** How many of a collection's best k are in a part that has `share` of it, in all but about 1 search in 300. */
export function likelyHits(k: number, share: number): number {
  // A quantile of the binomial distribution. The last term allows for its skew.
  return Math.min(k, Math.ceil(k * share + 2.5 * Math.sqrt(k * share * (1 - share)) + Math.max(0, 1 - 2 * share)));
}

/** How many hits such a part returns. Those past its likely ones lower the bound on the rest. */
export function provisionalDepth(k: number, share: number): number {
  return Math.ceil(1.2 * likelyHits(k, share)) + 1;
}

/** A word that no document holds is kept as if one did, so that every part's plan has the same terms and units. */
function keepingWord(holders: number): TextStatistics['findings'][number] {
  return { holders: Math.max(holders, 1) };
}

/** Plans as if a part were the whole collection. */
export function planProvisionally(
  query: TextQuery,
  ask: (request: StatisticsRequest) => TextStatistics,
): { plan: TextPlan; provisional: Provisional } {
  const holders: number[] = [];
  let totals = { documents: 0, tokens: 0 };
  const plan = planLocally(query, (request) => {
    const { fields, findings } = ask(request);
    [totals] = fields;
    for (const finding of findings) holders.push(finding.holders ?? 0);
    return { fields, findings: findings.map((finding) => keepingWord(finding.holders ?? 0)) };
  });
  const { documents, tokens } = totals;
  const weights = plan.units.map(({ weight }) => weight);
  return { plan, provisional: { documents, tokens, holders, weights, perToken: plan.fields.at(0)?.perToken ?? 0 } };
}

/** From the parts of an explained hit. */
export function evidenceOf({ parts = [] }: Hit): number[] {
  const evidence = [parts.at(0)?.lengths[0] ?? 0];
  for (const { unit, frequencies } of parts) evidence.push(unit, frequencies[0]);
  return evidence;
}

/** Scores hits as the engine would under `plan`, to the bit. Returns how many of them each unit adds to. */
function scoreAgain(hits: ShardHit[], { units, fields, saturation }: TextPlan): number[] {
  const seen = units.map(() => 0);
  for (const hit of hits) {
    const { evidence = [] } = hit;
    const { base, perToken } = fields[0];
    let score = 0;
    for (let at = 1; at < evidence.length; at += 2) {
      const unit = evidence[at];
      const share = shareOfScore(units[unit].weight, saturation, base, perToken, evidence[at + 1], evidence[0]);
      score += share + ROUNDER - ROUNDER;
      seen[unit]++;
    }
    hit.score = score;
  }
  return seen;
}

function termsOf({ evidence = [] }: ShardHit, { units }: TextPlan): number[] {
  const terms: number[] = [];
  for (let at = 1; at < evidence.length; at += 2) for (const [term] of units[evidence[at]].slots) terms.push(term);
  return terms.length > 1 ? terms.sort((a, b) => a - b) : terms;
}

/** The most that a document which a part left out can score under `plan`. */
function boundOnRest({ floor, holders, weights, perToken }: Provisional, plan: TextPlan, seen: number[]): number {
  if (floor === undefined) return -Infinity;
  let ratio = 0;
  for (const [unit, { slots, weight }] of plan.units.entries()) {
    // The weights of rare words differ most, but all of their documents are often among the hits.
    if (weight === 0 || slots.some(([term]) => holders[term] <= seen[unit])) continue;
    ratio = Math.max(ratio, weight / weights[unit]);
  }
  return ratio * Math.max(1, perToken / plan.fields[0].perToken) * (floor + SLACK) + SLACK;
}

/** Gives the hits of all the parts of a collection their true scores and matched terms, and picks the best k. */
export function rescore(query: TextQuery, parts: ProvisionalPart[], k: number): Rescored {
  const totals = { documents: 0, tokens: 0 };
  const holders: number[] = [];
  for (const { provisional } of parts) {
    totals.documents += provisional?.documents ?? 0;
    totals.tokens += provisional?.tokens ?? 0;
    provisional?.holders.forEach((count, term) => (holders[term] = (holders[term] ?? 0) + count));
  }
  const fields = [totals];
  let asked = 0;
  const plan = planLocally(query, ({ probes }) => ({
    fields,
    findings: probes.map(() => keepingWord(holders[asked++])),
  }));

  const all: ShardHit[] = [];
  let bound = -Infinity;
  for (const { text = [], provisional } of parts) {
    const seen = scoreAgain(text, plan);
    if (provisional) bound = Math.max(bound, boundOnRest(provisional, plan, seen));
    for (const hit of text) all.push(hit);
  }
  const hits = all.sort(byScore).slice(0, k);
  // A document that ties with the last could have a smaller id.
  const proved = bound === -Infinity || (hits.length === k && hits[k - 1].score > bound);
  if (!proved) return { plan, hits: undefined };
  for (const hit of hits) hit.matched = termsOf(hit, plan);
  return { plan, hits };
}
