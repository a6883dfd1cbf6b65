import type { QueryTerm } from '@shoal/core';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';
import type { TermLookup } from './term-lookup.js';

/** A consistent snapshot of one shard's index, taken for one query. */
export interface IndexSnapshot {
  readonly views: SegmentView[];
  readonly storage: SegmentStorage;
  /** The terms that its statistics have found, so that the search need not find them again. */
  lookups?: Map<QueryTerm, TermLookup>;
}

/** Called between pieces of work, where nothing is half done. It stops a search by throwing. */
export type Checkpoint = () => void;
