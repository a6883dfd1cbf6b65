import type { Collection, ShardCounts, ShardStatus } from '@shoal/core';
import { naming, route, type Cluster } from './cluster.js';

const STATUS_MS = 30_000;

export async function shardStatuses(
  cluster: Cluster,
  collection: Collection,
  timeoutMs = STATUS_MS,
): Promise<ShardStatus[]> {
  const answers = Array.from(route(collection).routes, ([worker, shards]) =>
    naming(
      collection,
      shards,
      cluster.workers.call(worker, 'status', { collection: collection.name, shards }, timeoutMs),
    ),
  );
  return (await Promise.all(answers)).flat();
}

export function total(statuses: ShardStatus[], count: keyof ShardCounts | 'bytes'): number {
  return statuses.reduce((sum, status) => sum + status[count], 0);
}
