import type { CollectionReads } from './collection-reads.js';
import type { DocumentReads } from './document-reads.js';
import type { ImportReads } from './import-reads.js';
import type { EventReads } from './events.js';
import type { ShardsRequest } from './messages.js';
import type { EmbeddingReads } from './vector-generations.js';
import type { IndexParameters, IndexState } from './vectors.js';

/** A read that one shard answers alone, from one snapshot. Both sides are plain data. */
export interface ShardRead<Input, Output> {
  input: Input;
  output: Output;
}

/** Every such read, by name. */
export interface ShardReads extends DocumentReads, EventReads, CollectionReads, EmbeddingReads, ImportReads {
  vectorIndexes: ShardRead<IndexParameters, IndexState[]>;
}

export type ReadName = keyof ShardReads;

export interface ReadRequest<Name extends ReadName = ReadName> extends ShardsRequest {
  name: Name;
  /** For each of `shards`. */
  inputs: ShardReads[Name]['input'][];
  now: number;
  timeoutMs: number;
}
