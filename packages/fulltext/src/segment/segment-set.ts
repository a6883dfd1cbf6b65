import { ShoalError } from '@shoal/core';
import type { BlockCache } from './block-cache.js';
import { Deletions } from './deletions.js';
import type { SegmentInfo, SegmentStorage } from './segment-file.js';
import { docOfSerial, type SegmentView } from './segment-view.js';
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
    for (const [id, view] of this.views) if (!listed.has(id)) view.segment.release();
    this.views = listed;
    return views;
  }

  close(): void {
    for (const view of this.views.values()) view.segment.release();
    this.views.clear();
  }

  private openSegment(info: SegmentInfo, storage: IndexStorage): SegmentView {
    const segment = new Segment(info, storage, this.cache);
    const lengths = segment.column(storage, 'lengths');
    let documentsWithText = 0;
    let tokens = 0;
    for (let doc = 0; doc < lengths.length; doc++) {
      if (lengths[doc] > 0) documentsWithText++;
      tokens += lengths[doc];
    }
    const serials = segment.column(storage, 'serials');
    const ids = segment.ids(storage);
    const deletions = new Deletions(segment.documents);
    return {
      info: { ...info, deleted: 0 },
      segment,
      deletions,
      expired: undefined,
      lengths,
      serials,
      ids,
      documentsWithText,
      tokens,
    };
  }
}

function withDeletions(view: SegmentView, info: SegmentInfo, storage: IndexStorage): SegmentView {
  if (view.info.deleted === info.deleted) return view;
  const { segment, deletions, lengths, serials, ids } = view;
  const gone = Array.from(storage.deletedSerials(info.id, view.info.deleted, info.deleted), (serial) =>
    docOfSerial(serials, serial),
  );
  if (gone.length !== info.deleted - view.info.deleted || gone.includes(-1)) {
    throw new ShoalError('damaged', `the deletions of segment ${info.id} do not match its documents`);
  }
  let { documentsWithText, tokens } = view;
  for (const doc of gone) {
    deletions.add(doc);
    if (lengths[doc] > 0) documentsWithText--;
    tokens -= lengths[doc];
  }
  // A writer goes on to change the manifest that it passed.
  return {
    info: { ...info },
    segment,
    deletions,
    expired: undefined,
    lengths,
    serials,
    ids,
    documentsWithText,
    tokens,
  };
}
