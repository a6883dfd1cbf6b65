import type { Collection, ShardPlacement } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { Collections } from './collections.js';

/*
 * A worker forgets its copies of a memory collection when it restarts, and fetches them from the others. When no copy
 * of some shard is left, the whole collection begins again, empty, under a new id. That is one swap in the catalog, so
 * all copies agree, late writes and old cursors are refused as for any deleted collection, and nobody is ever served a
 * part of it as if that were all.
 */

/** Whether every copy of one of its shards has lost its files or its log, or is on a worker that has been given up. */
export function isForgotten({ monitor }: Cluster, collection: Collection, replaceAfterMs: number): boolean {
  const isLost = ({ id, workers }: ShardPlacement): boolean =>
    workers.every(
      (worker) => monitor.replica(worker, id)?.problem?.code === 'behind' || monitor.silentMs(worker) > replaceAfterMs,
    );
  return collection.storage?.backend === 'memory' && collection.shards.some(isLost);
}

/** Keeps its configuration. */
export async function beginAgain(cluster: Cluster, collections: Collections, old: Collection): Promise<void> {
  const sites = await collections.sites();
  const known = cluster.catalog.collection(old.name);
  if (known?.id !== old.id) return;
  const firstHashes = known.shards.map(({ firstHash }) => firstHash);
  const unclaimed = { vectors: undefined, nextVectors: undefined, vectorRevision: undefined, reindexError: undefined };
  const empty = collections.place({ ...known, ...unclaimed, formerWorkers: undefined }, firstHashes, sites);
  await cluster.catalog.dropCollection(old.name, old.id, empty);
}
