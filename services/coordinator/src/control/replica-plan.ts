import type { Collection, ShardPlacement } from '@shoal/core';
import type { Load, Site } from './placement.js';

/** The cluster as a coordinator sees it. */
export interface Situation {
  /** Every registered worker. `gone`: silent for so long that its copies should be made again elsewhere. */
  workers: (Site & { up: boolean; gone: boolean; draining: boolean; diskFull: boolean })[];
  isServing(worker: string, shard: string): boolean;
  /** Whether a copy has been failing for so long that another should be made. */
  isHopeless(worker: string, shard: string): boolean;
  load: Load;
}

/**
 * The next step towards the wanted number of copies, spread over hosts and workers, or the collection itself when there
 * is none to take. A copy is only ever added beside one that serves, and removed when enough others do.
 */
export function planReplicas(collection: Collection, situation: Situation): Collection {
  const repaired = collection.shards.map((shard) => (shard.children ? shard : repair(collection, shard, situation)));
  if (repaired.some((shard, index) => shard !== collection.shards[index])) {
    const isGivenUp = (id: string): boolean =>
      collection.shards.some(({ workers }, index) => workers.includes(id) && !repaired[index].workers.includes(id));
    const away = situation.workers.flatMap(({ id, up }) => (!up && isGivenUp(id) ? id : []));
    return {
      ...collection,
      shards: repaired,
      formerWorkers: [...new Set([...(collection.formerWorkers ?? []), ...away])],
    };
  }

  // One move at a time, and none while anything else is under way.
  const isCalm = ({ id, workers, children, movingFrom }: ShardPlacement): boolean =>
    !children && !movingFrom && workers.every((worker) => situation.isServing(worker, id));
  if (collection.targetShards || !collection.shards.every(isCalm)) return collection;
  for (const shard of collection.shards) {
    const moved = rebalance(collection, shard, situation);
    if (moved) return { ...collection, shards: collection.shards.map((each) => (each === shard ? moved : each)) };
  }
  return collection;
}

function hostsOf(workers: string[], situation: Situation): string[] {
  return situation.workers.filter(({ id }) => workers.includes(id)).map(({ host }) => host);
}

function candidatesFor(shard: ShardPlacement, { workers }: Situation): Site[] {
  return workers.filter(
    ({ id, up, draining, diskFull }) => up && !draining && !diskFull && !shard.workers.includes(id),
  );
}

function repair(collection: Collection, shard: ShardPlacement, situation: Situation): ShardPlacement {
  const { load } = situation;
  const serves = (worker: string): boolean => situation.isServing(worker, shard.id);
  if (!shard.workers.some(serves)) return shard;
  const stateOf = (worker: string): Situation['workers'][number] | undefined =>
    situation.workers.find(({ id }) => id === worker);
  const staying = shard.workers.filter(
    (id) =>
      stateOf(id) &&
      !stateOf(id)?.gone &&
      !stateOf(id)?.draining &&
      id !== shard.movingFrom &&
      !situation.isHopeless(id, shard.id),
  );

  if (staying.length < collection.replicas) {
    // A move whose target has gone is called off.
    if (shard.movingFrom) return { ...shard, movingFrom: undefined };
    const site = load.choose(collection.id, candidatesFor(shard, situation), hostsOf(staying, situation));
    if (site) {
      load.count(collection.id, site.id, 1);
      return { ...shard, workers: [...shard.workers, site.id] };
    }
  }

  const serving = staying.filter(serves);
  if (serving.length >= collection.replicas) {
    const kept = keepBest(collection, serving, situation);
    if (kept.length === shard.workers.length) return shard;
    for (const id of shard.workers)
      if (!kept.includes(id) && id !== shard.movingFrom) load.count(collection.id, id, -1);
    return { ...shard, workers: shard.workers.filter((id) => kept.includes(id)), movingFrom: undefined };
  }
  // With too few workers left, only one that is both dead and drained is given up without a replacement.
  const workers = shard.workers.filter((id) => stateOf(id) && (stateOf(id)?.up || !stateOf(id)?.draining));
  return workers.length < shard.workers.length ? { ...shard, workers } : shard;
}

function keepBest(collection: Collection, serving: string[], situation: Situation): string[] {
  const kept: string[] = [];
  while (kept.length < collection.replicas) {
    const rest = situation.workers.filter(({ id }) => serving.includes(id) && !kept.includes(id));
    const best = situation.load.choose(collection.id, rest, hostsOf(kept, situation));
    if (!best) break;
    kept.push(best.id);
  }
  return kept;
}

/** Each kind of move lowers the first of: copies that share a host, this collection's spread, the overall spread. */
function rebalance(collection: Collection, shard: ShardPlacement, situation: Situation): ShardPlacement | undefined {
  const { load } = situation;
  for (const from of situation.workers.filter(({ id }) => shard.workers.includes(id))) {
    const others = shard.workers.filter((id) => id !== from.id);
    const taken = hostsOf(others, situation);
    const to = load.choose(collection.id, candidatesFor(shard, situation), taken);
    if (!to) return undefined;
    const sharing = (site: Site): number => taken.filter((host) => host === site.host).length;
    const gains = [
      sharing(from) - sharing(to),
      load.of(collection.id, from.id) - load.of(collection.id, to.id) - 1,
      load.total(from.id) - load.total(to.id) - 1,
    ];
    if ((gains.find((gain) => gain !== 0) ?? 0) <= 0) continue;
    load.count(collection.id, from.id, -1);
    load.count(collection.id, to.id, 1);
    return { ...shard, workers: [...shard.workers, to.id], movingFrom: from.id };
  }
  return undefined;
}
