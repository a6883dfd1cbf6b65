import { CONTENT_FIELD, type FacetCounts, type Hit, type TextPlan, type TextSearch } from '@shoal/core';
import { DocSet } from '../filter/doc-set.js';
import { FacetCounter } from '../filter/facets.js';
import { isFiltered, matchFilters } from '../filter/meta-filter.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';
import { describeHits } from './describe-hits.js';
import { Evaluator, PreparedPlan } from './evaluator.js';
import type { Checkpoint, IndexSnapshot } from './index-snapshot.js';
import { MOST_TERMS, collectMatches } from './max-score.js';
import { sharedScorer, type TermScorer } from './term-scorer.js';
import { TopDocuments, smallerIdFirst } from './top-documents.js';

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

function openScorers({ plan, lookups, storage }: PreparedPlan, units: number[], view: SegmentView): TermScorer[] {
  const open: TermScorer[] = [];
  for (const unit of units) {
    const { slots, weight } = plan.units[unit];
    const next = sharedScorer(open.length);
    if (!lookups[0][slots[0][0]].open(view, storage, next)) continue;
    next.prepare(weight, plan, view.lengths);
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
  const prepared = new PreparedPlan(plan, index.storage, checkpoint);
  const top = new TopDocuments(search.k, smallerIdFirst, search.after);
  const facets = search.count && new FacetCounter(search.count.facets);
  const prunable = facets ? undefined : prunableUnits(plan);
  const filtered = isFiltered(search);
  let total = 0;

  // The oldest segments are the largest, and raise the threshold for the rest.
  for (const view of index.views) {
    const allowed = filtered ? matchFilters(view.segment, index.storage, search) : undefined;
    if (filtered && !allowed) continue;
    if (prunable) {
      collectMatches(view, openScorers(prepared, prunable, view), allowed, top, checkpoint);
      continue;
    }
    const matches = new Evaluator(prepared, view).evaluate(plan.root, undefined);
    const counted = facets && new DocSet(view.info.documents);
    const { docs, values, count } = matches;
    for (let i = 0; i < count; i++) {
      if (values[i] < top.threshold && !counted) continue;
      if (!isLive(view, docs[i]) || allowed?.has(docs[i]) === false) continue;
      total++;
      counted?.add(docs[i]);
      top.offer(view, docs[i], values[i]);
    }
    matches.release();
    if (counted && count > 0) facets.count(view.segment, index.storage, counted, checkpoint);
  }
  const hits = describeHits(prepared, top.ranked(), prunable, search.explain ?? false);
  return facets ? { hits, total, facets: facets.counts() } : { hits };
}
