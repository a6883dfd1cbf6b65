import type { ShardRead } from './shard-reads.js';

export interface ImportReads {
  /** Those of these ids that a document has. */
  heldIds: ShardRead<string[], string[]>;
}
