import type { ListOrder } from '@shoal/core';
import { compareBytes } from '../encoding/byte-strings.js';
import { keyEndOf } from '../segment/id-table.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';
import type { Segment } from '../segment/segment.js';
import { sortByNumber, sortByText, type Texts } from './radix-sort.js';

export const BY_ID: ListOrder = { field: 'id', ascending: true };

/** Below zero when the first document goes before the second. They may be of different segments. */
export type Comparison = (view: SegmentView, doc: number, other: SegmentView, otherDoc: number) => number;

/** Reads documents' times for one listing. It keeps the columns, which a small cache would drop between two reads. */
export function timesIn(
  storage: SegmentStorage,
  field: 'addedAt' | 'updatedAt',
): (view: SegmentView, doc: number) => number {
  const columns = new Map<Segment, Float64Array>();
  return ({ segment }, doc) => {
    let times = columns.get(segment);
    if (!times) columns.set(segment, (times = segment.times(storage, field)));
    return times[doc];
  };
}

export function comparisonFor({ field, ascending }: ListOrder, storage: SegmentStorage): Comparison {
  const sign = ascending ? 1 : -1;
  const byText = (part: 'id' | 'key'): Comparison => {
    return (view, doc, other, otherDoc) => view.segment.ids.compare(storage, part, doc, other.segment.ids, otherDoc);
  };
  const byId = byText('id');
  if (field === 'id') return (view, doc, other, otherDoc) => sign * byId(view, doc, other, otherDoc);
  const timeOf = field === 'key' ? undefined : timesIn(storage, field);
  const byField: Comparison = timeOf
    ? (view, doc, other, otherDoc) => timeOf(view, doc) - timeOf(other, otherDoc)
    : byText('key');
  return (view, doc, other, otherDoc) => sign * byField(view, doc, other, otherDoc) || byId(view, doc, other, otherDoc);
}

/** What a segment derives is cached under a name that no term starts with. */
export function nameOfOrder({ field, ascending }: ListOrder): string {
  return `\xfd${field}${ascending ? '<' : '>'}`;
}

/**
 * All of a segment's documents, deleted or not, in an order. A segment never changes, so this index is built once, on
 * first use, in about the time that its columns take to load. Writes and merges so pay nothing for it.
 */
export function orderOf(view: SegmentView, storage: SegmentStorage, order: ListOrder): Uint32Array {
  const build = (): { value: Uint32Array; bytes: number } => {
    const value = order.ascending ? ascending(view, storage, order.field) : descending(view, storage, order.field);
    return { value, bytes: value.byteLength };
  };
  return view.segment.cache.derived(nameOfOrder(order), build);
}

function ascending(view: SegmentView, storage: SegmentStorage, field: ListOrder['field']): Uint32Array {
  const { segment } = view;
  // The sorts are stable, so starting from the order of ids settles the ties.
  const docs =
    field === 'id' ? new Uint32Array(segment.documents).map((_, doc) => doc) : orderOf(view, storage, BY_ID).slice();
  if (field === 'id') sortByText(docs, idsOf(segment, storage));
  else if (field === 'key') sortByText(docs, keysOf(segment, storage));
  else sortByNumber(docs, segment.times(storage, field));
  return docs;
}

/** Ties go to the smaller id in either direction, so each run of equals keeps its order. */
function descending(view: SegmentView, storage: SegmentStorage, field: ListOrder['field']): Uint32Array {
  const rising = orderOf(view, storage, { field, ascending: true });
  if (field === 'id') return rising.toReversed();
  const areEqual = equalityIn(view.segment, storage, field);
  const docs = new Uint32Array(rising.length);
  for (let end = rising.length, filled = 0; end > 0;) {
    let start = end - 1;
    while (start > 0 && areEqual(rising[start - 1], rising[start])) start--;
    for (let at = start; at < end; at++) docs[filled++] = rising[at];
    end = start;
  }
  return docs;
}

function equalityIn(
  segment: Segment,
  storage: SegmentStorage,
  field: Exclude<ListOrder['field'], 'id'>,
): (a: number, b: number) => boolean {
  if (field !== 'key') {
    const times = segment.times(storage, field);
    return (a, b) => times[a] === times[b];
  }
  const { bytes, starts, ends } = keysOf(segment, storage);
  const keys = Buffer.from(bytes.buffer);
  return (a, b) => compareBytes(keys, starts[a], ends[a], keys, starts[b], ends[b]) === 0;
}

function idsOf(segment: Segment, storage: SegmentStorage): Texts {
  const ends = segment.column(storage, 'idEnds');
  const starts = new Uint32Array(ends.length);
  starts.set(ends.subarray(0, -1), 1);
  return { bytes: segment.column(storage, 'ids'), starts, ends };
}

/** The ids without their languages. */
function keysOf(segment: Segment, storage: SegmentStorage): Texts {
  const { bytes, starts, ends } = idsOf(segment, storage);
  return { bytes, starts, ends: ends.map((end, doc) => keyEndOf(bytes, starts[doc], end)) };
}
