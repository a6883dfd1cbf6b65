import { CONTENT_FIELD, META_FIELD } from '@shoal/core';
import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import { metaLengthKey, metaTextPrefix } from '../term-keys.js';
import type { SegmentStorage } from './segment-file.js';
import { isLive, type SegmentView } from './segment-view.js';

const cursor = new PostingsCursor();
const totals = new WeakMap<SegmentView, Map<string, { documents: number; tokens: number }>>();

/** What the keys of a field's stems start with. */
export function prefixOfField(field: string): string {
  return field === CONTENT_FIELD ? '' : metaTextPrefix(field.slice(META_FIELD.length));
}

/** Each document's tokens in a field. Undefined when no document of the segment has any. */
export function lengthsOfField(view: SegmentView, storage: SegmentStorage, field: string): Uint32Array | undefined {
  if (field === CONTENT_FIELD) return view.lengths;
  const { segment } = view;
  const key = metaLengthKey(field.slice(META_FIELD.length));
  return segment.derived(key, () => {
    if (!segment.openPostings(storage, key, cursor)) return undefined;
    const lengths = new Uint32Array(segment.documents);
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) {
      lengths[doc] = cursor.frequencyAt(cursor.index);
    }
    return { value: lengths, bytes: lengths.byteLength };
  });
}

/** The undeleted documents that have a token in a field, and the sum of their lengths. */
export function totalsOfField(
  view: SegmentView,
  storage: SegmentStorage,
  field: string,
): { documents: number; tokens: number } {
  if (field === CONTENT_FIELD) return { documents: view.documentsWithText, tokens: view.tokens };
  const known = totals.get(view)?.get(field);
  if (known) return known;
  const sum = { documents: 0, tokens: 0 };
  const lengths = lengthsOfField(view, storage, field);
  if (!lengths) return sum;
  for (let doc = 0; doc < lengths.length; doc++) {
    if (lengths[doc] === 0 || !isLive(view, doc)) continue;
    sum.documents++;
    sum.tokens += lengths[doc];
  }
  totals.set(view, (totals.get(view) ?? new Map<string, typeof sum>()).set(field, sum));
  return sum;
}
