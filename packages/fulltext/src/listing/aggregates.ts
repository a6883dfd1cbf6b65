import { ShoalError, LIMITS, SECONDS_A_DAY, type Aggregate, type AggregateRequest, type Meta } from '@shoal/core';
import { DocSet } from '../filter/doc-set.js';
import { FacetCounter } from '../filter/facets.js';
import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import type { Checkpoint, IndexSnapshot } from '../search/index-snapshot.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import { META_VALUES, fromByteString } from '../term-keys.js';
import { matchesIn, type SegmentMatches } from './matches.js';

const cursor = new PostingsCursor();

/** Counts the documents that pass a filter: in all, by metadata value, and by day. It reads the index alone. */
export function aggregate(index: IndexSnapshot, request: AggregateRequest, checkpoint: Checkpoint): Aggregate {
  const facets = new FacetCounter(request.facets);
  const days = request.times.map(() => new Map<number, number>());
  let total = 0;
  for (const matches of matchesIn(index, request.filter)) {
    checkpoint();
    const { segment } = matches.view;
    total += matches.count;
    if (request.facets.length > 0) facets.count(segment, index.storage, setOf(matches), checkpoint);
    request.times.forEach((field, at) => countDays(matches, segment.times(index.storage, field), days[at]));
  }
  return { total, facets: facets.counts(), days: days.map((counts) => [...counts]) };
}

function setOf(matches: SegmentMatches): DocSet {
  const set = new DocSet(matches.view.info.documents);
  matches.forEach((doc) => set.add(doc));
  return set;
}

/** Documents are in the order of their writing, so most share the day of the one before. */
function countDays(matches: SegmentMatches, times: Float64Array, counts: Map<number, number>): void {
  let [day, run] = [NaN, 0];
  const endRun = (): void => {
    if (run > 0) counts.set(day, (counts.get(day) ?? 0) + run);
    run = 0;
  };
  matches.forEach((doc) => {
    const own = Math.floor(times[doc] / SECONDS_A_DAY);
    if (own !== day) endRun();
    day = own;
    run++;
  });
  endRun();
}

/** Every metadata key that a live document has a value for, with its first `most` values in byte order. */
export function metaValues(index: IndexSnapshot, most: number, checkpoint: Checkpoint): Meta {
  const found = new Map<string, string[]>();
  for (const matches of matchesIn(index, [])) {
    checkpoint();
    for (const [name, values] of valuesInSegment(matches, index.storage, most)) {
      found.set(name, [...new Set([...(found.get(name) ?? []), ...values])].sort().slice(0, most));
    }
    checkSize(found);
  }
  return Array.from(found, ([name, values]) => [fromByteString(name), values.map(fromByteString)]);
}

/** As byte strings. */
function valuesInSegment(matches: SegmentMatches, storage: SegmentStorage, most: number): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (let from: string | undefined = META_VALUES; from !== undefined;) {
    const start: string = from;
    from = undefined;
    matches.view.segment.scanFrom(storage, META_VALUES, start, cursor, (rest) => {
      let doc = cursor.seek(0);
      while (doc !== END && !matches.has(doc)) doc = cursor.moveTo(cursor.index + 1);
      if (doc === END) return true;
      const name = rest.slice(0, rest.indexOf('\xff'));
      const values = found.get(name) ?? [];
      found.set(name, values);
      if (values.push(rest.slice(name.length + 1)) < most) return true;
      // No value starts with this byte, so the scan goes on at the next key.
      from = `${META_VALUES}${name}\xff\xff`;
      return false;
    });
  }
  return found;
}

function checkSize(found: Map<string, string[]>): void {
  let bytes = 0;
  for (const [name, values] of found) bytes += values.reduce((sum, value) => sum + value.length + 4, name.length);
  if (bytes <= LIMITS.replyBytes) return;
  const limit = `${LIMITS.replyBytes} bytes (replyBytes)`;
  throw new ShoalError('tooLarge', `the metadata's values are past the limit of ${limit}: set a lower limit`);
}
