import { setTimeout as sleep } from 'node:timers/promises';
import { allShardsOf } from '@shoal/bus';
import { hasCode, messageOf, shardName, type Collection, type Logger, type ShardPlacement } from '@shoal/core';
import { concludeRestore } from '../backup/restore-backup.js';
import type { Cluster } from '../cluster/cluster.js';
import type { ShardLogs } from '../cluster/shard-logs.js';
import type { Collections } from './collections.js';
import { beginAgain, isForgotten } from './memory-collections.js';
import { Load } from './placement.js';
import { planReplicas, type Situation } from './replica-plan.js';
import { advanceSplit, planSplits } from './splits.js';

const TICK_MS = 500;
/** Writes wait for the end of a split, so it is watched more closely. */
const SPLIT_TICK_MS = 100;
/** A restore whose coordinator has been silent this long is concluded by another. */
const ORPHANED_MS = 5000;

export interface ControllerOptions {
  collections: Collections;
  replaceAfterMs: number;
  logger: Logger;
}

/**
 * Moves the cluster towards what the catalog asks for: it replaces lost copies, drains, rebalances and splits. Every
 * coordinator runs one. None leads: each step is small, follows from the catalog and the workers' reports alone, and is
 * made by compare-and-swap, so two may race and any may die.
 */
export class Controller {
  private readonly cluster: Cluster;
  private readonly logs: ShardLogs;
  private readonly options: ControllerOptions;
  private readonly stopping: AbortController = new AbortController();
  /** Steps under way, by what they concern. A slow one holds up no other. */
  private readonly underWay: Set<string> = new Set();

  constructor(cluster: Cluster, logs: ShardLogs, options: ControllerOptions) {
    this.cluster = cluster;
    this.logs = logs;
    this.options = options;
    void this.run();
  }

  stop(): void {
    this.stopping.abort();
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      let splitting = false;
      await this.attempt('the cluster', async () => {
        // A step is planned on a state of the catalog only with reports that were asked for after it.
        const collections = this.cluster.catalog.collections();
        await this.cluster.monitor.refresh();
        if (!signal.aborted) this.step(collections);
        splitting = collections.some(({ shards }) => shards.some(({ children }) => children));
      });
      await sleep(splitting ? SPLIT_TICK_MS : TICK_MS, undefined, { signal }).catch(() => {});
    }
  }

  private step(collections: Collection[]): void {
    const { catalog } = this.cluster;
    const situation = this.situation(collections);
    for (const collection of collections) {
      if (isForgotten(this.cluster, collection, this.options.replaceAfterMs)) {
        void this.attempt(`collection ${collection.name}`, () =>
          beginAgain(this.cluster, this.options.collections, collection),
        );
        continue;
      }
      this.evictAbsent(collection);
      for (const shard of collection.shards.filter(({ children }) => children)) {
        void this.attempt(`the split of ${shard.id}`, () => advanceSplit(this.cluster, this.logs, collection, shard));
      }
      const split = planSplits(collection, (shard) => this.hasRoomToSplit(collection, shard));
      const next = split === collection ? planReplicas(collection, situation) : split;
      if (next === collection) continue;
      void this.attempt(`collection ${collection.name}`, () =>
        catalog.changeCollection(collection, (known) => (known === collection ? next : known)),
      );
    }
    void this.attempt('a restore', () => this.concludeOrphanedRestore());
    for (const { id, up, draining } of situation.workers) {
      if (draining && !up) void this.attempt(`worker ${id}`, () => this.forgetIfEmpty(id));
    }
  }

  private situation(collections: Collection[]): Situation {
    const { catalog, monitor } = this.cluster;
    const workers = catalog.workers().map(({ id, host, draining = false }) => {
      const gone = monitor.silentMs(id) > this.options.replaceAfterMs;
      return { id, host, draining, gone, up: monitor.isUp(id), diskFull: monitor.isDiskFull(id) };
    });
    return {
      workers,
      load: new Load(collections),
      isServing: (worker, shard) => monitor.isServing(worker, shard),
      isHopeless: (worker, shard) => monitor.troubledMs(worker, shard) > this.options.replaceAfterMs,
    };
  }

  private hasRoomToSplit(collection: Collection, { id, workers }: ShardPlacement): boolean {
    const { monitor } = this.cluster;
    const short = workers.find((worker) => monitor.room(worker) < 2 * (monitor.replica(worker, id)?.bytes ?? 0));
    if (short)
      this.options.logger.warn(
        `worker ${short} needs room for two more copies of ${shardName(collection, id)} to split it`,
      );
    return short === undefined;
  }

  private async concludeOrphanedRestore(): Promise<void> {
    const { catalog, workers } = this.cluster;
    const source = catalog.restore()?.source;
    if (source === undefined) return;
    for (const deadline = performance.now() + ORPHANED_MS; performance.now() < deadline;) {
      if (await workers.call(source, 'listening', null, ORPHANED_MS).then(Boolean, () => false)) return;
      await sleep(TICK_MS, undefined, { signal: this.stopping.signal });
    }
    await concludeRestore(this.cluster, this.options.collections, source);
  }

  /** Even with no write waiting, so that the next need not, and so that a live copy takes over the shard's chores. */
  private evictAbsent(collection: Collection): void {
    const { monitor } = this.cluster;
    for (const { id, workers } of allShardsOf(collection)) {
      const witness = workers
        .map((worker) => monitor.replica(worker, id))
        .find((each) => each?.state === 'serving' && !each.problem);
      for (const member of witness?.members ?? []) {
        if (!monitor.isServing(member.worker, id)) void this.logs.evict(collection, id, member);
      }
    }
  }

  private async forgetIfEmpty(worker: string): Promise<void> {
    const { catalog } = this.cluster;
    const holds = ({ workers }: { workers: string[] }): boolean => workers.includes(worker);
    if (catalog.entries().some(({ current, staged }) => [current, staged].flatMap(allShardsOf).some(holds))) return;
    for (const { name, dropped } of catalog.entries()) {
      const ids = dropped.filter(holds).map(({ id }) => id);
      if (ids.length > 0) await catalog.forgetDropped(name, worker, ids);
    }
    await catalog.changeWorker(worker, (known) => (known?.draining ? undefined : known));
  }

  private async attempt(subject: string, work: () => Promise<unknown>): Promise<void> {
    if (this.underWay.has(subject)) return;
    this.underWay.add(subject);
    try {
      await work();
    } catch (error) {
      const matters = !this.stopping.signal.aborted && !hasCode(error, 'stale');
      if (matters) this.options.logger.warn(`could not attend to ${subject}: ${messageOf(error)}`);
    }
    this.underWay.delete(subject);
  }
}
