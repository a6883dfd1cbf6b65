import { ShoalError } from '@shoal/core';
import type { BlockCache } from './block-cache.js';
import { Deletions } from './deletions.js';
import { countLength, totalsOf } from './fields.js';
import type { SegmentInfo, SegmentStorage } from './segment-file.js';
import type { SegmentView } from './segment-view.js';
import { Segment } from './segment.js';

/** A snapshot of the segments' bytes, and of what has been deleted from them. */
export interface IndexStorage extends SegmentStorage {
  /** The serials of a segment's deletions `from` to `to`, counted from 0 in the order that they were made. */
  deletedSerials(segment: number, from: number, to: number): Iterable<number>;
}

/** Keeps a shard's segments open from one snapshot to the next, reading only what has changed. */
export class SegmentSet {
  private readonly cache: BlockCache;
  private views: Map<number, SegmentView> = new Map();

  constructor(cache: BlockCache) {
    this.cache = cache;
  }

  /** Each snapshot must be committed, and no older than the one before. Views of earlier ones stay valid. */
  open(manifest: SegmentInfo[], storage: IndexStorage): SegmentView[] {
    const views = manifest.map((info) => {
      const view = withDeletions(this.views.get(info.id) ?? this.openSegment(info, storage), info, storage);
      this.views.set(info.id, view);
      return view;
    });
    const listed = new Map(views.map((view) => [view.info.id, view]));
    for (const [id, view] of this.views) if (!listed.has(id)) view.segment.cache.release();
    this.views = listed;
    return views;
  }

  close(): void {
    for (const view of this.views.values()) view.segment.cache.release();
    this.views.clear();
  }

  private openSegment(info: SegmentInfo, storage: IndexStorage): SegmentView {
    const segment = new Segment(info, storage, this.cache);
    const lengths = segment.column(storage, 'lengths');
    segment.cache.hold(lengths.byteLength);
    const deletions = new Deletions(segment.documents);
    return {
      info: { ...info, deleted: 0 },
      segment,
      deletions,
      expired: undefined,
      lengths,
      totals: totalsOf(lengths),
    };
  }
}

function withDeletions(view: SegmentView, info: SegmentInfo, storage: IndexStorage): SegmentView {
  if (view.info.deleted === info.deleted) return view;
  const { segment, deletions, lengths } = view;
  // No view will part these deletions, so they may go in the order that reads each page of serials once.
  const serials = Float64Array.from(storage.deletedSerials(info.id, view.info.deleted, info.deleted)).sort();
  const gone = Int32Array.from(serials, (serial) => segment.serials.docOf(storage, serial));
  if (gone.length !== info.deleted - view.info.deleted || gone.includes(-1)) {
    throw new ShoalError('damaged', `the deletions of segment ${info.id} do not match its documents`);
  }
  if (deletions.count === 0) segment.cache.hold(4 * segment.documents);
  const totals = { ...view.totals };
  for (const doc of gone) {
    deletions.add(doc);
    countLength(totals, lengths[doc], -1);
  }
  // A writer goes on to change the manifest that it passed.
  return { info: { ...info }, segment, deletions, expired: undefined, lengths, totals };
}
