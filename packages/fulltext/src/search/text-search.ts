import { CONTENT_FIELD, type FacetCounts, type Hit, type TextPlan, type TextSearch } from '@shoal/core';
import { DocSet } from '../filter/doc-set.js';
import { FacetCounter } from '../filter/facets.js';
import { isFiltered, matchFilters } from '../filter/meta-filter.js';
import { isLive } from '../segment/segment-view.js';
import { Candidates } from './candidates.js';
import { describeHits } from './describe-hits.js';
import { Evaluator } from './evaluator.js';
import type { Checkpoint, IndexSnapshot } from './index-snapshot.js';
import { MOST_TERMS, collectMatches } from './max-score.js';
import { sharedScorer, type TermScorer } from './term-scorer.js';
import { TopDocuments } from './top-documents.js';

export interface TextMatches {
  /** Best first. */
  hits: Hit[];
  /** Of all matches, whatever the page. Only when the search asked to count. */
  total?: number;
  facets?: FacetCounts;
}

/** The units of a plan that is a plain sum of terms in the content, whose blocks have bounds to prune by. */
function prunableUnits({ root, units, fields }: TextPlan): number[] | undefined {
  if (fields.length !== 1 || fields[0].name !== CONTENT_FIELD) return undefined;
  const nodes = typeof root !== 'number' && root.kind === 'any' ? root.of : [root];
  const plain = nodes.every(
    (node): node is number =>
      typeof node === 'number' && units[node].slots.length === 1 && units[node].ceiling === undefined,
  );
  return plain && nodes.length <= MOST_TERMS ? nodes : undefined;
}

function openScorers({ plan, fields }: Evaluator, units: number[]): TermScorer[] {
  const open: TermScorer[] = [];
  for (const unit of units) {
    const { slots, weight } = plan.units[unit];
    const next = sharedScorer(open.length);
    if (!fields[0].open(slots[0][0], next)) continue;
    next.prepare(weight, plan, fields[0].lengths);
    open.push(next);
  }
  return open;
}

/** The best k documents that match a plan and the filters. */
export function searchText(
  index: IndexSnapshot,
  plan: TextPlan,
  search: TextSearch,
  checkpoint: Checkpoint,
): TextMatches {
  const evaluator = new Evaluator(plan, index, checkpoint);
  const top = new TopDocuments(index, search.k, search.after);
  const facets = search.count && new FacetCounter(search.count.facets);
  const prunable = facets ? undefined : prunableUnits(plan);
  const filtered = isFiltered(search);
  let total = 0;

  // The oldest segments are the largest, and raise the threshold for the rest.
  for (let segment = 0; segment < index.views.length; segment++) {
    const view = index.views[segment];
    const allowed = filtered ? matchFilters(view.segment, index.storage, search) : undefined;
    if (filtered && !allowed) continue;
    evaluator.enter(segment);
    if (prunable) {
      const terms = openScorers(evaluator, prunable);
      if (terms.length > 0) collectMatches(terms, new Candidates(view, segment, allowed, top), checkpoint);
      continue;
    }
    const matches = evaluator.evaluate(plan.root, undefined);
    const counted = facets && new DocSet(view.info.documents);
    const { docs, values, count } = matches;
    for (let i = 0; i < count; i++) {
      if (values[i] < top.threshold && !counted) continue;
      if (!isLive(view, docs[i]) || allowed?.has(docs[i]) === false) continue;
      total++;
      counted?.add(docs[i]);
      top.offer(segment, docs[i], values[i]);
    }
    matches.release();
    if (counted && count > 0) facets.count(view.segment, index.storage, counted, checkpoint);
  }
  const hits = describeHits(index, evaluator, top.ranked(), search.explain ?? false);
  return facets ? { hits, total, facets: facets.counts() } : { hits };
}
