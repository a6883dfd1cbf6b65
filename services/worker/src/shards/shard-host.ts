import { ShardLog, allShardsOf } from '@shoal/bus';
import { ShoalError, messageOf, type Collection, type ShardPlacement } from '@shoal/core';
import { needsReopening } from '@shoal/shard';
import type { Surroundings } from '../surroundings.js';
import { Replica } from './replica.js';

const TICK_MS = 1000;
const ASK_MS = 2000;

/** Keeps the copies that this worker holds in step with the catalog. */
export class ShardHost {
  readonly replicas: Map<string, Replica> = new Map();
  private readonly surroundings: Surroundings;
  /** Collections with something left to do, which is tried again each tick. */
  private readonly unsettled: Set<string> = new Set();
  /** By collection. Its changes are made one at a time. */
  private readonly changes: Map<string, Promise<void>> = new Map();
  private ticker: NodeJS.Timeout | undefined;
  private stopping: boolean = false;

  constructor(surroundings: Surroundings) {
    this.surroundings = surroundings;
  }

  async start(): Promise<void> {
    const { catalog, lease, folder, logger } = this.surroundings;
    catalog.onCollectionChange((name) => void this.followQuietly(name));
    lease.on('session', () => this.replicas.forEach(({ hosted }) => hosted?.reconsider()));
    this.ticker = setInterval(() => {
      for (const { hosted } of this.replicas.values()) hosted?.tick();
      for (const name of this.unsettled) if (!this.changes.has(name)) void this.followQuietly(name);
    }, TICK_MS).unref();

    await Promise.all(catalog.entries().map(({ name }) => this.followQuietly(name)));
    await Promise.all(Array.from(this.replicas.values(), ({ started }) => started));
    const known = catalog.entries().flatMap(({ current, staged }) => [current?.id, staged?.id]);
    for (const id of await folder.shards()) {
      if (!known.includes(id.split('-')[0]))
        logger.warn(`${folder.pathOf(id)} is not in the catalog, and is left as it is`);
    }
  }

  /** The copy, looked up afresh if this worker has not heard of it. */
  async find(collection: string, id: string): Promise<Replica> {
    if (!this.replicas.has(id)) await this.reconcile(collection);
    const replica = this.replicas.get(id);
    if (!replica) throw new ShoalError('stale', `this worker does not hold shard ${id}`);
    await replica.started;
    return replica;
  }

  async reconcile(collection: string): Promise<void> {
    await this.surroundings.catalog.sync();
    await this.follow(collection);
  }

  /** Passes on an error from reading some copies. One that its files cause takes a copy out of service, and the caller tries another. */
  blame(error: unknown, read: Replica[]): never {
    if (!(error instanceof ShoalError)) throw error;
    if (error.code !== 'damaged' && !needsReopening(error)) throw error;
    const replica = read.length === 1 ? read[0] : read.find(({ folder }) => folder === error.where);
    replica?.suspect(error);
    throw replica ? new ShoalError('behind', error.message, { where: replica.id }) : error;
  }

  async stop(): Promise<void> {
    this.stopping = true;
    clearInterval(this.ticker);
    await Promise.allSettled(this.changes.values());
    await Promise.all(Array.from(this.replicas.values(), (replica) => replica.stop()));
  }

  private followQuietly(name: string): Promise<void> {
    return this.follow(name).catch((error: unknown) => {
      if (!this.stopping) this.surroundings.logger.warn(`could not update the shards of ${name}: ${messageOf(error)}`);
    });
  }

  private follow(name: string): Promise<void> {
    const before = this.changes.get(name)?.catch(() => {}) ?? Promise.resolve();
    const change = before
      .then(async () => {
        if (this.stopping) throw new ShoalError('unavailable', 'the worker is stopping');
        this.unsettled.add(name);
        if (await this.update(name)) this.unsettled.delete(name);
      })
      .finally(() => this.changes.get(name) === change && this.changes.delete(name));
    this.changes.set(name, change);
    return change;
  }

  /** False when something is left for later. */
  private async update(name: string): Promise<boolean> {
    const { catalog, folder, connection } = this.surroundings;
    const { current, dropped = [] } = catalog.entry(name) ?? {};
    const isOurs = ({ workers }: ShardPlacement): boolean => workers.includes(folder.id);
    const ours = allShardsOf(current).filter(isOurs).map(idOf);
    const leaving = [...this.replicas.values()].filter(
      ({ collection, id }) => collection === name && !ours.includes(id),
    );
    for (const { id } of leaving) this.replicas.delete(id);
    for (const id of ours) {
      if (!current) break;
      const replica = this.replicas.get(id);
      if (replica) replica.follow(current);
      else this.replicas.set(id, new Replica(current, id, this.surroundings));
    }
    await Promise.all(leaving.map((replica) => replica.stop()));

    const gone = dropped.filter(isOurs).map(idOf);
    const isGone = (shard: string): boolean => gone.includes(shard) || gone.includes(shard.split('-')[0]);
    for (const id of (await folder.shards()).filter(isGone)) await folder.remove(id);
    for (const id of gone) await new ShardLog(connection, id).remove();
    if (gone.length > 0) await catalog.forgetDropped(name, folder.id, gone);
    return current ? this.removeSurplus(current, ours) : true;
  }

  /** Files of a shard that has moved are deleted only once another worker is seen to serve it. */
  private async removeSurplus(collection: Collection, ours: string[]): Promise<boolean> {
    const { folder, peers } = this.surroundings;
    const surplus = (await folder.shards()).filter((id) => id.startsWith(`${collection.id}-`) && !ours.includes(id));
    const isServed = ({ id, workers }: ShardPlacement): Promise<unknown> =>
      Promise.any(
        workers.map((worker) => peers.call(worker, 'status', { collection: collection.name, shards: [id] }, ASK_MS)),
      );
    const removals = surplus.map(async (id) => {
      // A shard that the collection no longer has was split while this worker was away.
      const heirs = collection.shards.filter((shard) => shard.id === id);
      await Promise.all((heirs.length > 0 ? heirs : collection.shards).map(isServed));
      await folder.remove(id);
    });
    return (await Promise.allSettled(removals)).every(({ status }) => status === 'fulfilled');
  }
}

function idOf({ id }: ShardPlacement): string {
  return id;
}
