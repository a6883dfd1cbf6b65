import type { Filters, Hit, ListRequest, MetaFilter } from '@shoal/core';
import { isFiltered, matchFilters } from '../filter/meta-filter.js';
import { matchesIn, walkAfterId, walkInOrder } from '../listing/matches.js';
import { probeFor } from '../segment/id-table.js';
import { docOfSerial, isLive, type SegmentView } from '../segment/segment-view.js';
import type { IndexSnapshot } from './index-snapshot.js';

function forEachMatch(index: IndexSnapshot, filters: Filters, visit: (view: SegmentView, doc: number) => void): void {
  for (const view of index.views) {
    const visitLive = (doc: number): void => {
      if (isLive(view, doc)) visit(view, doc);
    };
    if (isFiltered(filters)) matchFilters(view.segment, index.storage, filters)?.forEach(visitLive);
    else for (let doc = 0; doc < view.info.documents; doc++) visitLive(doc);
  }
}

/** The first k documents that match, and how many match in all. It reads no document, and no more of the index than that. */
export function listDocuments(index: IndexSnapshot, query: ListRequest): { hits: Hit[]; total: number } {
  const { field, ascending } = query.order;
  const matches = matchesIn(index, query.filter);
  const hits: Hit[] = [];
  walkInOrder(matches, index.storage, query.order, (view, doc) => {
    const time = field === 'addedAt' || field === 'updatedAt' ? view.segment.column(index.storage, field)[doc] : 0;
    return (
      hits.push({ id: view.ids.idOf(doc), serial: view.serials[doc], score: ascending ? 0 - time : time }) < query.k
    );
  });
  return { hits, total: matches.reduce((sum, { count }) => sum + count, 0) };
}

/** Gives the matching documents whose ids come after `id`, in that order, until `visit` returns false. */
export function forEachAfterId(
  index: IndexSnapshot,
  filter: MetaFilter,
  id: string,
  visit: (serial: number, id: string) => boolean,
): void {
  walkAfterId(matchesIn(index, filter), index.storage, id, (view, doc) => visit(view.serials[doc], view.ids.idOf(doc)));
}

/** The serials of the documents that match, ascending. */
export function matchingSerials(index: IndexSnapshot, filters: Filters): number[] {
  const serials: number[] = [];
  forEachMatch(index, filters, (view, doc) => serials.push(view.serials[doc]));
  return serials;
}

/** The serial of the undeleted document that has this id. */
export function serialOfId(views: SegmentView[], id: string): number | undefined {
  const probe = probeFor(id);
  for (const view of views) {
    const doc = view.ids.find(probe);
    if (doc >= 0 && isLive(view, doc)) return view.serials[doc];
  }
  return undefined;
}

export function idOfSerial(views: SegmentView[], serial: number): string | undefined {
  const view = views.find(({ info }) => serial <= info.lastSerial);
  const doc = view ? docOfSerial(view.serials, serial) : -1;
  return view && doc >= 0 ? view.ids.idOf(doc) : undefined;
}
