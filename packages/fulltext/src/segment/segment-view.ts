import type { DocSet } from '../filter/doc-set.js';
import type { Deletions } from './deletions.js';
import type { IdTable } from './id-table.js';
import type { SegmentInfo } from './segment-file.js';
import type { Segment } from './segment.js';

/** A segment as one snapshot sees it: without the documents that had been deleted, or had expired, by then. */
export interface SegmentView {
  readonly info: SegmentInfo;
  readonly segment: Segment;
  readonly deletions: Deletions;
  /** Undeleted documents that have expired, if there are any. */
  readonly expired: { readonly docs: Int32Array; readonly set: DocSet } | undefined;
  readonly lengths: Uint32Array;
  readonly serials: Float64Array;
  readonly ids: IdTable;
  /** Live documents that have at least one token, and the sum of their lengths. */
  readonly documentsWithText: number;
  readonly tokens: number;
}

export function isLive(view: SegmentView, doc: number): boolean {
  return !view.deletions.has(doc, view.info.deleted) && (view.expired === undefined || !view.expired.set.has(doc));
}

export function countLive({ info, expired }: SegmentView): number {
  return info.documents - info.deleted - (expired?.docs.length ?? 0);
}

/** The document that has this serial, or -1. */
export function docOfSerial(serials: Float64Array, serial: number): number {
  let low = 0;
  let high = serials.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (serials[middle] < serial) low = middle + 1;
    else high = middle;
  }
  return serials[low] === serial ? low : -1;
}
