import type { ReadName, ShardReads } from '@shoal/core';
import type { Checkpoint } from '@shoal/fulltext';
import { COLLECTION_READS } from './collection-reads.js';
import { DOCUMENT_READS } from './document-reads.js';
import { EMBEDDING_READS } from './embedding-reads.js';
import { IMPORT_READS } from './import-reads.js';
import { EVENT_READS } from './event-reads.js';
import type { ShardSnapshot } from './shard-snapshot.js';
import { vectorIndexStates } from './vector-indexes.js';

export interface ReadMoment {
  /** The coordinator's clock, in Unix milliseconds. */
  now: number;
  /** Throws once the read is past its deadline. */
  checkpoint: Checkpoint;
}

/** They run on the search thread, so long work is cut into reads that each do a part. */
export type Readers<Names extends ReadName = ReadName> = {
  [Name in Names]: (
    snapshot: ShardSnapshot,
    input: ShardReads[Name]['input'],
    moment: ReadMoment,
  ) => ShardReads[Name]['output'];
};

export const SHARD_READS: Readers = {
  ...DOCUMENT_READS,
  vectorIndexes: vectorIndexStates,
  ...COLLECTION_READS,
  ...EMBEDDING_READS,
  ...IMPORT_READS,
  ...EVENT_READS,
};
