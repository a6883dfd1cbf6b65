import { allShardsOf } from '@shoal/bus';
import { rangeOf, type Collection, type ShardPlacement } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { ShardLogs } from '../cluster/shard-logs.js';
import { divideRange } from './placement.js';

/*
 * A split goes by these steps. Each can be repeated, so any coordinator takes it on from where another stopped.
 *
 * 1. The catalog names the children. Each worker of the parent copies it for each child, and the copies follow its log.
 * 2. The parent's log is sealed. Writes wait from here, and reads go on. Each child deletes what is not in its range.
 * 3. When the children serve, the parent is retired, on every copy. Only then do they take its place in the catalog, so
 *    no coordinator, however old its catalog, can read the parent after a write to a child.
 */

/**
 * Names children for shards that are too wide, or returns the collection itself when it is not time to. A child starts
 * as a whole copy, so a shard splits only in two, on a worker that is splitting no other, and when `hasRoom` says so.
 */
export function planSplits(collection: Collection, hasRoom: (shard: ShardPlacement) => boolean): Collection {
  const { id, shards, targetShards } = collection;
  if (targetShards === undefined) return collection;
  if (targetShards <= shards.length) return { ...collection, targetShards: undefined };

  // Into how many shards each should end. One that is being split counts as its children.
  const ranges = shards.map((_, index) => rangeOf(shards, index));
  const parts = shards.map(({ children }) => children?.length ?? 1);
  for (let count = plannedShards(collection); count < targetShards; count++) {
    const widths = ranges.map(({ first, end }, index) => (end - first) / parts[index]);
    parts[widths.indexOf(Math.max(...widths))]++;
  }

  const busy = shards.flatMap(({ children, workers }) => (children ? workers : []));
  const index = shards.findIndex(
    (shard, at) =>
      parts[at] > 1 && !shard.movingFrom && !shard.workers.some((worker) => busy.includes(worker)) && hasRoom(shard),
  );
  if (index < 0) return collection;
  const lastNumber = Math.max(...allShardsOf(collection).map((shard) => Number(shard.id.slice(id.length + 1))));
  const starts = divideRange(parts[index], ranges[index]);
  const children = [0, parts[index] >> 1].map((part, child) => ({
    id: `${id}-${lastNumber + 1 + child}`,
    firstHash: starts[part],
  }));
  return { ...collection, shards: shards.with(index, { ...shards[index], children }) };
}

/** How many shards it has once the splits that have begun are over. */
export function plannedShards({ shards }: Collection): number {
  return shards.reduce((count, { children }) => count + (children?.length ?? 1), 0);
}

/** Takes the next step of one shard's split, if its workers are ready for it. */
export async function advanceSplit(
  cluster: Cluster,
  logs: ShardLogs,
  collection: Collection,
  parent: ShardPlacement,
): Promise<void> {
  const { monitor, catalog } = cluster;
  const { children = [] } = parent;
  // A worker that is away gets the children from the others later.
  const present = parent.workers.filter((worker) => monitor.isServing(worker, parent.id));
  const childrenAre = (states: string[]): boolean =>
    present.every((worker) => children.every(({ id }) => states.includes(monitor.replica(worker, id)?.state ?? '')));
  if (present.length === 0) return;

  if (present.some((worker) => monitor.replica(worker, parent.id)?.phase === 'open')) {
    if (childrenAre(['inheriting', 'serving']))
      await logs.commitOwn(collection, parent.id, { kind: 'phase', phase: 'sealed' });
  } else if (childrenAre(['serving'])) {
    await logs.commitOwn(collection, parent.id, { kind: 'phase', phase: 'retired' });
    await catalog.changeCollection(collection, (known) => {
      const heirsOf = ({ workers }: ShardPlacement): ShardPlacement[] =>
        children.map((child) => ({ ...child, workers, seeded: true }));
      if (!known.shards.some(({ id }) => id === parent.id)) return known;
      return { ...known, shards: known.shards.flatMap((shard) => (shard.id === parent.id ? heirsOf(shard) : shard)) };
    });
  }
}
