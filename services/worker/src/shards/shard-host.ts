import { rm } from 'node:fs/promises';
import { ShardLog, type Catalog } from '@shoal/bus';
import { ShoalError, messageOf, shardName, toFailure, type Collection, type Failure } from '@shoal/core';
import type { WorkerThreads } from '../threads/worker-threads.js';
import type { WorkerFolder } from '../worker-folder.js';
import { HostedShard, type ShardSurroundings } from './hosted-shard.js';

/** Keeps the shards that this worker holds in step with the catalog. */
export class ShardHost {
  private readonly folder: WorkerFolder;
  private readonly catalog: Catalog;
  private readonly threads: WorkerThreads;
  private readonly surroundings: ShardSurroundings;
  private readonly shards: Map<string, HostedShard> = new Map();
  /** Why a shard did not open. Its files are left as they are, and the next request tries again. */
  private readonly failures: Map<string, Failure> = new Map();
  /** One shard opens or closes at a time. */
  private lastChange: Promise<void> = Promise.resolve();
  private stopping: boolean = false;

  constructor(folder: WorkerFolder, catalog: Catalog, threads: WorkerThreads, surroundings: ShardSurroundings) {
    this.folder = folder;
    this.catalog = catalog;
    this.threads = threads;
    this.surroundings = surroundings;
  }

  async start(): Promise<void> {
    const { catalog, surroundings } = this;
    const follow = (collection: string): Promise<void> =>
      this.followCatalog(collection).catch((error: unknown) => {
        surroundings.logger.error(`could not update the shards of ${collection}: ${messageOf(error)}`);
      });
    catalog.onCollectionChange((collection) => void follow(collection));
    const found = await this.folder.shards();
    await Promise.all(catalog.entries().map(({ name }) => follow(name)));
    const dropped = catalog.entries().flatMap((entry) => entry.dropped.map(({ id }) => id));
    const left = new Set(await this.folder.shards());
    for (const id of found) {
      if (!left.has(id) || this.shards.has(id) || this.failures.has(id) || dropped.includes(id)) continue;
      surroundings.logger.warn(`${this.folder.pathOf(id)} is not in the catalog, and is left as it is`);
    }
  }

  /** The shard, looked up afresh if this worker has not heard of it. */
  async find(collection: string, id: string): Promise<HostedShard> {
    if (!this.shards.has(id)) await this.reconcile(collection);
    const shard = this.shards.get(id);
    if (shard) return shard;
    throw ShoalError.from(this.failures.get(id) ?? { code: 'stale', message: `this worker does not hold shard ${id}` });
  }

  async reconcile(collection: string): Promise<void> {
    await this.catalog.sync();
    await this.followCatalog(collection);
  }

  async stop(): Promise<void> {
    this.stopping = true;
    await this.lastChange;
    await Promise.all(Array.from(this.shards.values(), (shard) => shard.close()));
  }

  private followCatalog(name: string): Promise<void> {
    const change = this.lastChange.then(async () => {
      if (this.stopping) throw new ShoalError('unavailable', 'the worker is stopping');
      const { current, dropped = [] } = this.catalog.entry(name) ?? {};
      const isOurs = ({ workers }: { workers: string[] }): boolean => workers.includes(this.folder.id);
      await this.remove(name, dropped.filter(isOurs));
      for (const { id } of current?.shards.filter(isOurs) ?? []) {
        if (current && !this.shards.has(id)) await this.open(current, id);
      }
    });
    this.lastChange = change.catch(() => {});
    return change;
  }

  private async open(collection: Collection, id: string): Promise<void> {
    const name = shardName(collection, id);
    const site = { id, name, collection: collection.name, folder: this.folder.pathOf(id) };
    const shard = new HostedShard({ ...site, lane: this.threads.leastUsedLane() }, this.surroundings);
    try {
      await shard.open();
      this.shards.set(id, shard);
      this.failures.delete(id);
    } catch (error) {
      await shard.close();
      const failure = { ...toFailure(error), message: `shard ${name} did not open: ${messageOf(error)}` };
      if (this.failures.get(id)?.message !== failure.message) this.surroundings.logger.error(failure.message);
      this.failures.set(id, failure);
    }
  }

  private async remove(collection: string, dropped: { id: string }[]): Promise<void> {
    const ids = dropped.map(({ id }) => id);
    for (const id of ids) {
      const shard = this.shards.get(id);
      this.shards.delete(id);
      this.failures.delete(id);
      await shard?.close();
      await new ShardLog(this.surroundings.connection, id).remove();
      await rm(this.folder.pathOf(id), { recursive: true, force: true });
    }
    if (ids.length > 0) await this.catalog.forgetDropped(collection, this.folder.id, ids);
  }
}
