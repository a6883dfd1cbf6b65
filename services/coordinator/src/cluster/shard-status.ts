import type { Collection, ShardCounts, ShardStatus } from '@shoal/core';
import type { ReadPath, ReadTarget } from './read-path.js';

const STATUS_MS = 30_000;

export interface CollectionStatus {
  collection: Collection;
  /** From one copy of each shard. */
  shards: ShardStatus[];
  missingShards: string[];
}

/**
 * Undefined when there is no such collection. It waits for an answer no longer than for a copy to catch up.
 * Leaving expired documents out of the counts costs a read for each, which a `now` of 0 spares.
 */
export function collectionStatus(
  reads: ReadPath,
  target: ReadTarget,
  now = Date.now(),
): Promise<CollectionStatus | undefined> {
  return reads.run(target, async (attempt) => {
    const answers = Array.from(attempt.routes, ([worker, shards]) =>
      attempt.call(worker, 'status', { collection: target.collection, shards, now }, target.patienceMs ?? STATUS_MS),
    );
    return {
      collection: attempt.collection,
      missingShards: attempt.missingShards,
      shards: (await Promise.all(answers)).flat(),
    };
  });
}

export function total(statuses: ShardStatus[], count: keyof ShardCounts | 'bytes'): number {
  return statuses.reduce((sum, status) => sum + status[count], 0);
}
