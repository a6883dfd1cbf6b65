import type { Filters, Hit, ListOrder } from '@shoal/core';
import { isFiltered, matchFilters } from '../filter/meta-filter.js';
import { probeFor } from '../segment/id-table.js';
import { docOfSerial, isLive, type SegmentView } from '../segment/segment-view.js';
import type { IndexSnapshot } from './index-snapshot.js';
import { TopDocuments, smallerIdFirst, type TieBreak } from './top-documents.js';

function forEachMatch(index: IndexSnapshot, filters: Filters, visit: (view: SegmentView, doc: number) => void): void {
  for (const view of index.views) {
    const visitLive = (doc: number): void => {
      if (isLive(view, doc)) visit(view, doc);
    };
    if (isFiltered(filters)) matchFilters(view.segment, index.storage, filters)?.forEach(visitLive);
    else for (let doc = 0; doc < view.info.documents; doc++) visitLive(doc);
  }
}

function tieBreakFor({ field, ascending }: ListOrder): TieBreak {
  if (field !== 'key') return smallerIdFirst;
  return (view, doc, other) => {
    const order = view.ids.compareKeys(doc, other.view.ids, other.doc);
    return (ascending ? order : -order) || smallerIdFirst(view, doc, other);
  };
}

/** The first k documents that match, and how many match in all. It scans the columns, and reads no document. */
export function listDocuments(
  index: IndexSnapshot,
  query: Filters & { order: ListOrder; k: number },
): { hits: Hit[]; total: number } {
  const { field, ascending } = query.order;
  const top = new TopDocuments(query.k, tieBreakFor(query.order));
  let total = 0;
  forEachMatch(index, query, (view, doc) => {
    total++;
    const time = field === 'addedAt' || field === 'updatedAt' ? view.segment.column(index.storage, field)[doc] : 0;
    top.offer(view, doc, ascending ? 0 - time : time);
  });
  const hits = top
    .ranked()
    .map(({ view, doc, score }) => ({ id: view.ids.idOf(doc), serial: view.serials[doc], score }));
  return { hits, total };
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
