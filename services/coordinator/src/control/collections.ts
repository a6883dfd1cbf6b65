import { allShardsOf, newId } from '@shoal/bus';
import { ShoalError, type Collection } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import { Load, divideRange, placeShards, type Site } from './placement.js';

export interface CollectionDefaults {
  /** Undefined: one for each worker. */
  shards: number | undefined;
  replicas: number;
}

type Wishes = Partial<Pick<Collection, 'vectors' | 'attributes' | 'replicas' | 'storage'>> & { shards?: number };

const RECONCILE_MS = 10_000;

/** Makes new collections, on the workers that can take them now, and drops old ones. */
export class Collections {
  private readonly cluster: Cluster;
  private readonly defaults: CollectionDefaults;
  /** So that the first writes to a new collection keep their order. */
  private readonly creating: Map<string, Promise<Collection>> = new Map();

  constructor(cluster: Cluster, defaults: CollectionDefaults) {
    this.cluster = cluster;
    this.defaults = defaults;
  }

  /** The collection of this name. The wishes count only if it has to be made. */
  ensure(name: string, wishes: Wishes): Promise<Collection> {
    const create = async (): Promise<Collection> => {
      const sites = await this.sites();
      const firstHashes = divideRange(wishes.shards ?? this.defaults.shards ?? sites.length);
      const { vectors, attributes, storage, replicas = this.defaults.replicas } = wishes;
      return this.cluster.catalog.ensureCollection(name, () =>
        this.place({ name, replicas, vectors, attributes, storage }, firstHashes, sites),
      );
    };
    const creation = this.creating.get(name) ?? create().finally(() => this.creating.delete(name));
    this.creating.set(name, creation);
    return creation;
  }

  /**
   * Afterwards no coordinator can read it, however old its catalog, since its workers have closed it. One that is down
   * removes it as it starts.
   */
  async drop(collection: Collection): Promise<void> {
    const { catalog, workers } = this.cluster;
    await catalog.dropCollection(collection.name, collection.id);
    const shards = [...allShardsOf(collection), ...(catalog.entry(collection.name)?.dropped ?? [])];
    const request = { collection: collection.name };
    const holders = new Set(shards.flatMap((shard) => shard.workers));
    await Promise.allSettled(Array.from(holders, (worker) => workers.call(worker, 'reconcile', request, RECONCILE_MS)));
  }

  /** The workers that answer, are not draining, and have room. */
  async sites(): Promise<Site[]> {
    const { catalog, monitor } = this.cluster;
    await catalog.sync();
    await monitor.refresh();
    const sites = catalog.workers().filter(({ id, draining }) => !draining && monitor.isUp(id));
    if (sites.length === 0)
      throw new ShoalError('unavailable', 'no worker is running that could take a new collection');
    const roomy = sites.filter(({ id }) => !monitor.isDiskFull(id));
    if (roomy.length === 0)
      throw new ShoalError('diskFull', "every worker's disk is full: free some space, and try again");
    return roomy;
  }

  /** A collection with a new id, which is in no catalog yet. */
  place(
    outline: Omit<Collection, 'id' | 'shards'>,
    firstHashes: number[],
    sites: Site[],
    load = this.load(),
  ): Collection {
    const collection = { ...outline, id: newId() };
    return { ...collection, shards: placeShards(collection, firstHashes, sites, load) };
  }

  private load(): Load {
    return new Load(this.cluster.catalog.collections());
  }
}
