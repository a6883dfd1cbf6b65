import { inInterval, parseDate, parseNumber, type Filters, type RangeFilter } from '@shoal/core';
import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { Segment } from '../segment/segment.js';
import { FIRST_VALUE, fromByteString, metaValueKey, toByteString } from '../term-keys.js';
import { DocSet } from './doc-set.js';

type Visit = (doc: number) => void;

const cursor = new PostingsCursor();

function forEachFirstHolder(visit: Visit): void {
  for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) {
    if (cursor.frequencyAt(cursor.index) === FIRST_VALUE) visit(doc);
  }
}

/** Each document's first value of a key, as a number or as a date's seconds, else NaN. Each value is parsed once. */
function quantitiesOf(
  segment: Segment,
  storage: SegmentStorage,
  key: string,
): { values: Float64Array; isDate: Uint8Array } | undefined {
  const prefix = metaValueKey(key, '');
  return segment.cache.derived(prefix, () => {
    const values = new Float64Array(segment.documents).fill(NaN);
    const isDate = new Uint8Array(segment.documents);
    segment.scan(storage, prefix, cursor, (bytes) => {
      const text = fromByteString(bytes);
      const number = parseNumber(text);
      const value = number ?? parseDate(text)?.start;
      if (value === undefined) return;
      forEachFirstHolder((doc) => {
        values[doc] = value;
        if (number === undefined) isDate[doc] = 1;
      });
    });
    return { value: { values, isDate }, bytes: 9 * segment.documents };
  });
}

function forEachInRange(segment: Segment, storage: SegmentStorage, range: RangeFilter, visit: Visit): void {
  if (range.kind === 'time') {
    const times = segment.times(storage, range.field);
    for (let doc = 0; doc < times.length; doc++) if (inInterval(times[doc], range.seconds)) visit(doc);
  } else if (range.kind === 'quantity') {
    const column = quantitiesOf(segment, storage, range.key);
    for (let doc = 0; column && doc < segment.documents; doc++) {
      if (inInterval(column.values[doc], column.isDate[doc] ? range.seconds : range.numbers)) visit(doc);
    }
  } else {
    const { bounds } = range;
    const [gte = '', gt, lte, lt] = [bounds.gte, bounds.gt, bounds.lte, bounds.lt].map(
      (end) => end && toByteString(end),
    );
    segment.scan(storage, metaValueKey(range.key, ''), cursor, (value) => {
      if (value < gte || (gt !== undefined && value <= gt)) return;
      if ((lte === undefined || value <= lte) && (lt === undefined || value < lt)) forEachFirstHolder(visit);
    });
  }
}

export function isFiltered({ filter, ranges }: Filters): boolean {
  return filter.length > 0 || (ranges?.length ?? 0) > 0;
}

/** The documents, deleted or not, that pass at least one filter and all of them. Undefined when there are none. */
export function matchFilters(segment: Segment, storage: SegmentStorage, filters: Filters): DocSet | undefined {
  let matching: DocSet | undefined;
  let narrowed: DocSet | undefined;
  const keep: Visit = (doc) => {
    if (!matching || matching.has(doc)) (narrowed ??= new DocSet(segment.documents)).add(doc);
  };
  const nothingLeft = (): boolean => {
    [matching, narrowed] = [narrowed, undefined];
    return !matching;
  };
  for (const [name, values] of filters.filter) {
    for (const value of values) {
      if (!segment.openPostings(storage, metaValueKey(name, value), cursor)) continue;
      for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) keep(doc);
    }
    if (nothingLeft()) return undefined;
  }
  for (const range of filters.ranges ?? []) {
    forEachInRange(segment, storage, range, keep);
    if (nothingLeft()) return undefined;
  }
  return matching;
}
