import type { Filters, Hit, ListRequest, MetaFilter } from '@shoal/core';
import { isFiltered, matchFilters } from '../filter/meta-filter.js';
import { matchesIn, walkAfterId, walkInOrder } from '../listing/matches.js';
import { timesIn } from '../listing/orders.js';
import type { IdFilter } from '../segment/id-filter.js';
import { probeFor } from '../segment/id-table.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';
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
  const { storage } = index;
  const { field, ascending } = query.order;
  const matches = matchesIn(index, query.filter);
  const hits: Hit[] = [];
  const timeOf = field === 'addedAt' || field === 'updatedAt' ? timesIn(storage, field) : undefined;
  walkInOrder(matches, storage, query.order, (view, doc) => {
    const { ids, serials } = view.segment;
    const time = timeOf?.(view, doc) ?? 0;
    hits.push({
      id: ids.idOf(storage, doc),
      serial: serials.serialOf(storage, doc),
      score: ascending ? 0 - time : time,
    });
    return hits.length < query.k;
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
  const { storage } = index;
  walkAfterId(matchesIn(index, filter), storage, id, ({ segment }, doc) =>
    visit(segment.serials.serialOf(storage, doc), segment.ids.idOf(storage, doc)),
  );
}

/** The serials of the documents that match, ascending. */
export function matchingSerials(index: IndexSnapshot, filters: Filters): number[] {
  const serials: number[] = [];
  forEachMatch(index, filters, ({ segment }, doc) => serials.push(segment.serials.serialOf(index.storage, doc)));
  return serials;
}

/** The serial of the undeleted document that has this id. A `filter` must have followed the snapshot. */
export function serialOfId({ views, storage }: IndexSnapshot, id: string, filter?: IdFilter): number | undefined {
  const probe = probeFor(id);
  if (filter?.mayHave(probe) === false) return undefined;
  for (const view of views) {
    const doc = view.segment.ids.find(storage, probe);
    if (doc >= 0 && isLive(view, doc)) return view.segment.serials.serialOf(storage, doc);
  }
  return undefined;
}

export function idOfSerial({ views, storage }: IndexSnapshot, serial: number): string | undefined {
  const segment = views.find(({ info }) => serial <= info.lastSerial)?.segment;
  const doc = segment ? segment.serials.docOf(storage, serial) : -1;
  return segment && doc >= 0 ? segment.ids.idOf(storage, doc) : undefined;
}
