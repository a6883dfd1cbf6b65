import { HASH_RANGE, type Collection, type ShardPlacement } from '@shoal/core';

/** A worker that may be given copies. */
export interface Site {
  id: string;
  host: string;
}

/** Counts the copies that workers hold, and picks the worker that should get the next. */
export class Load {
  private readonly overall: Map<string, number> = new Map();
  private readonly byCollection: Map<string, number> = new Map();

  /** A copy that is being moved away counts as gone. */
  constructor(collections: Collection[]) {
    for (const { id, shards } of collections) {
      for (const { workers, movingFrom } of shards) {
        for (const worker of workers) if (worker !== movingFrom) this.count(id, worker, 1);
      }
    }
  }

  count(collection: string, worker: string, step: 1 | -1): void {
    this.overall.set(worker, this.total(worker) + step);
    this.byCollection.set(`${collection} ${worker}`, this.of(collection, worker) + step);
  }

  total(worker: string): number {
    return this.overall.get(worker) ?? 0;
  }

  of(collection: string, worker: string): number {
    return this.byCollection.get(`${collection} ${worker}`) ?? 0;
  }

  /** Of `candidates`: one on a host that is not `taken` if there is any, then the least loaded by this collection, then by all. */
  choose(collection: string, candidates: Site[], taken: string[]): Site | undefined {
    const shared = (site: Site): number => taken.filter((host) => host === site.host).length;
    const order = (a: Site, b: Site): number =>
      shared(a) - shared(b) ||
      this.of(collection, a.id) - this.of(collection, b.id) ||
      this.total(a.id) - this.total(b.id);
    return candidates.toSorted(order).at(0);
  }
}

/** Gives each of the hash ranges that start at `firstHashes` its workers, as many as there are for its copies. */
export function placeShards(
  collection: { id: string; replicas: number },
  firstHashes: number[],
  sites: Site[],
  load: Load,
): ShardPlacement[] {
  return firstHashes.map((firstHash, index) => {
    const chosen: Site[] = [];
    while (chosen.length < collection.replicas) {
      const free = sites.filter((site) => !chosen.includes(site));
      const hosts = chosen.map(({ host }) => host);
      const site = load.choose(collection.id, free, hosts);
      if (!site) break;
      load.count(collection.id, site.id, 1);
      chosen.push(site);
    }
    return { id: `${collection.id}-${index}`, firstHash, workers: chosen.map(({ id }) => id) };
  });
}

/** The starts of `count` equal parts of a range. */
export function divideRange(count: number, { first, end } = { first: 0, end: HASH_RANGE }): number[] {
  return Array.from({ length: count }, (_, index) => first + Math.floor(((end - first) * index) / count));
}
