import { setImmediate as nextTurn } from 'node:timers/promises';
import { highlight, languageOf, type Fragment, type Sought } from '@shoal/analysis';
import type { Document, Hit, TextPlan } from '@shoal/core';
import type { Query } from './query.js';

/** Characters that are highlighted before other requests get a turn. */
const AT_ONCE = 256 * 1024;

/** One word's or phrase's share of a score. */
export interface ScorePart {
  terms: string[];
  score: number;
  /** The IDF, times the scorer's constants and any factor for a typo or a related term. */
  weight: number;
  /** What a typo is held under, so that it ranks below every exact match. */
  ceiling?: number;
  fields: { field: string; frequency: number; length: number }[];
}

function labelsOf({ labels }: TextPlan, terms: number[]): string[] {
  return [...new Set(terms.map((term) => labels[term]))];
}

export function matchedTerms(plan: TextPlan | undefined, { matched }: Hit): string[] | undefined {
  return plan && matched && labelsOf(plan, matched);
}

/** Their scores add up to the hit's, exactly and in any order. */
export function explainScore(plan: TextPlan | undefined, { parts = [], matched = [] }: Hit): ScorePart[] {
  if (!plan) return [];
  return parts.map(({ unit, score, frequencies, lengths }) => {
    const { slots, weight, ceiling } = plan.units[unit];
    const held = slots.flat().filter((term) => matched.includes(term));
    const fields = plan.fields.flatMap(({ name }, field) =>
      frequencies[field] > 0 ? { field: name, frequency: frequencies[field], length: lengths[field] } : [],
    );
    return { terms: labelsOf(plan, held), score, weight, ceiling, fields };
  });
}

function soughtIn(plan: TextPlan, { matched }: Hit): Sought[] {
  const held = new Set(matched);
  return plan.units.flatMap((unit) => {
    const slots = unit.slots.map((terms) => terms.flatMap((term) => (held.has(term) ? plan.terms[term] : [])));
    return slots.every(({ length }) => length > 0) ? { ...unit, slots } : [];
  });
}

/** For each hit, the best fragments of its content. */
export async function highlightHits(
  query: Query,
  plan: TextPlan | undefined,
  found: { hits: Hit[]; documents: Document[] },
  options: { fragments: number; fragmentSize: number },
): Promise<Fragment[][]> {
  const all: Fragment[][] = [];
  let read = 0;
  for (const [rank, document] of found.documents.entries()) {
    const sought = plan ? soughtIn(plan, found.hits[rank]) : [];
    all.push(sought.length > 0 ? highlight(document.content, languageOf(document), sought, options) : []);
    if ((read += document.content.length) < AT_ONCE) continue;
    read = 0;
    await nextTurn();
    query.checkWanted();
  }
  return all;
}
