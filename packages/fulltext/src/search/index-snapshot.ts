import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';

/** A consistent snapshot of one shard's index. */
export interface IndexSnapshot {
  readonly views: SegmentView[];
  readonly storage: SegmentStorage;
}

/** Called between pieces of work, where nothing is half done. It stops a search by throwing. */
export type Checkpoint = () => void;
