import { CONTENT_FIELD, META_FIELD } from '@shoal/core';
import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import { metaLengthKey, metaTextPrefix } from '../term-keys.js';
import type { SegmentStorage } from './segment-file.js';
import type { SegmentView } from './segment-view.js';
import type { Segment } from './segment.js';

/** The documents that have a token in a field, and the sum of their lengths. */
export interface FieldTotals {
  documents: number;
  tokens: number;
}

/** A metadata field of one segment. Its totals leave out the segment's first `deleted` deletions. */
interface MetaField extends FieldTotals {
  readonly lengths: Uint32Array;
  deleted: number;
}

const cursor = new PostingsCursor();

/** What the keys of a field's stems start with. */
export function prefixOfField(field: string): string {
  return field === CONTENT_FIELD ? '' : metaTextPrefix(field.slice(META_FIELD.length));
}

export function totalsOf(lengths: Uint32Array): FieldTotals {
  let documents = 0;
  let tokens = 0;
  for (let doc = 0; doc < lengths.length; doc++) {
    if (lengths[doc] > 0) documents++;
    tokens += lengths[doc];
  }
  return { documents, tokens };
}

/** Takes a document of this length out of the totals, or puts it back. */
export function countLength(totals: FieldTotals, length: number, step: 1 | -1): void {
  if (length > 0) totals.documents += step;
  totals.tokens += step * length;
}

function metaField(segment: Segment, storage: SegmentStorage, field: string): MetaField | undefined {
  const key = metaLengthKey(field.slice(META_FIELD.length));
  return segment.cache.derived(key, () => {
    if (!segment.openPostings(storage, key, cursor)) return undefined;
    const lengths = new Uint32Array(segment.documents);
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) {
      lengths[doc] = cursor.frequencyAt(cursor.index);
    }
    return { value: { ...totalsOf(lengths), lengths, deleted: 0 }, bytes: lengths.byteLength };
  });
}

/** Each document's tokens in a field. Undefined when no document of the segment has any. */
export function lengthsOfField(view: SegmentView, storage: SegmentStorage, field: string): Uint32Array | undefined {
  return field === CONTENT_FIELD ? view.lengths : metaField(view.segment, storage, field)?.lengths;
}

/** Of the live documents. It follows deletions one by one, so a search after a delete costs no pass over the segment. */
export function totalsOfField(view: SegmentView, storage: SegmentStorage, field: string): FieldTotals {
  if (field === CONTENT_FIELD) return view.totals;
  const known = metaField(view.segment, storage, field);
  if (!known) return { documents: 0, tokens: 0 };
  const { info, deletions, expired } = view;
  const { lengths } = known;
  while (known.deleted < info.deleted) countLength(known, lengths[deletions.docAt(known.deleted++)], -1);
  while (known.deleted > info.deleted) countLength(known, lengths[deletions.docAt(--known.deleted)], 1);
  const totals = { documents: known.documents, tokens: known.tokens };
  for (const doc of expired?.docs ?? []) countLength(totals, lengths[doc], -1);
  return totals;
}
