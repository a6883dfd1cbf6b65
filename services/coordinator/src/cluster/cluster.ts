import { setTimeout as sleep } from 'node:timers/promises';
import { Catalog, Decisions, WorkerClient, type Connection } from '@shoal/bus';
import { ShoalError, hasCode, shardName, type Collection } from '@shoal/core';
import { WorkerMonitor } from './worker-monitor.js';

/** For how long a write under an `Idempotency-Key` is remembered. */
export const IDEMPOTENCY_MS = 24 * 60 * 60 * 1000;
/** For how long a request waits for a shard that is changing hands: a lease, and a margin. */
export const PATIENCE_MS = 15_000;

/** A coordinator's view of the cluster. It holds nothing that another coordinator lacks. */
export class Cluster {
  readonly connection: Connection;
  readonly catalog: Catalog;
  readonly decisions: Decisions;
  readonly workers: WorkerClient;
  readonly monitor: WorkerMonitor;

  private constructor(connection: Connection, catalog: Catalog, decisions: Decisions) {
    this.connection = connection;
    this.catalog = catalog;
    this.decisions = decisions;
    this.workers = new WorkerClient(connection);
    this.monitor = new WorkerMonitor(catalog, this.workers);
  }

  static async join(connection: Connection): Promise<Cluster> {
    return new Cluster(connection, await Catalog.open(connection), await Decisions.open(connection, IDEMPOTENCY_MS));
  }

  /** Asks JetStream only about a name that it does not know, in case another coordinator has just created it. */
  async find(name: string): Promise<Collection | undefined> {
    if (!this.catalog.collection(name)) await this.catalog.sync();
    return this.catalog.collection(name);
  }

  /** Runs `attempt` again, on a fresh catalog, while workers say that what it asks about is gone or being split. */
  async retryStale<T>(attempt: () => Promise<T>): Promise<T> {
    let deadline: number | undefined;
    for (let pause = 0; ; pause = Math.min(2 * pause + 5, 100)) {
      try {
        return await attempt();
      } catch (error) {
        deadline ??= performance.now() + 2 * PATIENCE_MS;
        if (!hasCode(error, 'stale') || performance.now() > deadline) throw error;
      }
      if (pause > 0) await sleep(pause);
      await this.catalog.sync();
    }
  }

  async leave(): Promise<void> {
    this.workers.close();
    this.catalog.close();
    await this.connection.close();
  }
}

export function shardsUnavailable(collection: Collection, shards: string[], reason: string): ShoalError {
  const names = shards.map((id) => shardName(collection, id)).join(', ');
  const subject = shards.length === 1 ? `shard ${names} does` : `shards ${names} do`;
  return new ShoalError('unavailable', `${subject} not answer: ${reason}`);
}
