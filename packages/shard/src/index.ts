export { BlockCache } from '@shoal/fulltext';
export { ShardReader, buildShardGraph } from './read/shard-reader.js';
export type { ShardSnapshot } from './read/shard-snapshot.js';
export { MOST_SNAPSHOTS } from './storage/shard-store.js';
export { ShardMerger } from './write/shard-merger.js';
export { ShardWriter, type PendingDocument, type Progress } from './write/shard-writer.js';
