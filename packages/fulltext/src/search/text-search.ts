import type { Hit, QueryTerm, TextAlgorithm, TextStatistics, MetaFilter } from '@shoal/core';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';
import { collectMatches } from './max-score.js';
import { matchFilter } from './meta-filter.js';
import { weighTerm } from './similarity.js';
import { TermLookup } from './term-lookup.js';
import { TermScorer } from './term-scorer.js';
import { TopDocuments, smallerIdFirst, type ScoredDocument } from './top-documents.js';

/** A consistent snapshot of one shard's index. */
export interface IndexSnapshot {
  readonly views: SegmentView[];
  readonly storage: SegmentStorage;
}

export interface TextQuery {
  terms: QueryTerm[];
  algorithm: TextAlgorithm;
  k: number;
  filter: MetaFilter;
  /** Of the whole collection. */
  statistics: TextStatistics;
}

/** Searches are synchronous, so those of one thread share their scorers. */
const scorers: TermScorer[] = [];

function scorer(index: number): TermScorer {
  while (scorers.length <= index) scorers.push(new TermScorer());
  return scorers[index];
}

export function textStatistics({ views, storage }: IndexSnapshot, terms: QueryTerm[]): TextStatistics {
  const cursor = scorer(0);
  const frequencies = terms.map((term) => {
    const lookup = new TermLookup(term);
    let holders = 0;
    for (const view of views) {
      if (!lookup.open(view, storage, cursor)) continue;
      holders += cursor.count - view.deletions.countIn(lookup.name, cursor, view.info.deleted);
    }
    return holders;
  });
  let [documents, tokens] = [0, 0];
  for (const view of views) {
    documents += view.documentsWithText;
    tokens += view.tokens;
  }
  return { documents, tokens, frequencies };
}

/** The best k documents that hold any of the terms, best first. */
export function searchText(index: IndexSnapshot, query: TextQuery): Hit[] {
  const { algorithm, statistics, filter } = query;
  const lookups = query.terms.map((term) => new TermLookup(term));
  const weights = query.terms.map((_, term) => weighTerm(algorithm, statistics, term));
  const top = new TopDocuments(query.k, smallerIdFirst);

  // The oldest segments are the largest, and raise the threshold for the rest.
  for (const view of index.views) {
    const open: TermScorer[] = [];
    for (let term = 0; term < lookups.length; term++) {
      const next = scorer(open.length);
      if (statistics.frequencies[term] === 0 || !lookups[term].open(view, index.storage, next)) continue;
      next.prepare(weights[term], view.lengths);
      open.push(next);
    }
    if (open.length === 0) continue;
    const allowed = filter.length > 0 ? matchFilter(view.segment, index.storage, filter) : undefined;
    if (filter.length === 0 || allowed) collectMatches(view, open, allowed, top);
  }
  return withMatchedTerms(index.storage, top.ranked(), lookups);
}

function withMatchedTerms(storage: SegmentStorage, ranked: ScoredDocument[], lookups: TermLookup[]): Hit[] {
  const hits = ranked.map(({ view, doc, score }) => {
    return { id: view.ids.idOf(doc), serial: view.serials[doc], score, matched: [] as number[] };
  });
  // In the order of serials, each segment's hits are together and their documents ascend.
  const inIndexOrder = hits.map((_, rank) => rank).sort((a, b) => hits[a].serial - hits[b].serial);
  const cursor = scorer(0);
  for (let term = 0; term < lookups.length; term++) {
    let opened: SegmentView | undefined;
    let held = false;
    for (const rank of inIndexOrder) {
      const { view, doc } = ranked[rank];
      if (view !== opened) held = lookups[term].open((opened = view), storage, cursor);
      if (held && cursor.seek(doc) === doc) hits[rank].matched.push(term);
    }
  }
  return hits;
}
