import type { DocSet } from '../filter/doc-set.js';
import type { Deletions } from './deletions.js';
import type { FieldTotals } from './fields.js';
import type { SegmentInfo } from './segment-file.js';
import type { Segment } from './segment.js';

/** A segment as one snapshot sees it: without the documents that had been deleted, or had expired, by then. */
export interface SegmentView {
  readonly info: SegmentInfo;
  readonly segment: Segment;
  readonly deletions: Deletions;
  /** Undeleted documents that have expired, ascending, if there are any. */
  readonly expired: { readonly docs: Int32Array; readonly set: DocSet } | undefined;
  /** Each document's tokens in the content. */
  readonly lengths: Uint32Array;
  /** Of the live documents' contents. */
  readonly totals: Readonly<FieldTotals>;
}

export function isLive(view: SegmentView, doc: number): boolean {
  return !view.deletions.has(doc, view.info.deleted) && (view.expired === undefined || !view.expired.set.has(doc));
}

export function countLive({ info, expired }: SegmentView): number {
  return info.documents - info.deleted - (expired?.docs.length ?? 0);
}
