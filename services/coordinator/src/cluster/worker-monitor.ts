import type { Catalog, WorkerClient } from '@shoal/bus';
import type { ReplicaReport, WorkerReport } from '@shoal/core';

const ASK_MS = 1500;

interface Sighting {
  /** When the question was sent, so that a slow answer does not replace a newer one. */
  askedAt: number;
  /** Undefined while the worker does not answer. */
  report?: WorkerReport;
  replicas: Map<string, ReplicaReport>;
  silentSince?: number;
  /** By shard. */
  troubledSince: Map<string, number>;
}

/** What the workers last said of themselves. It guides routing and repair; no promise rests on its being current. */
export class WorkerMonitor {
  private readonly catalog: Catalog;
  private readonly workers: WorkerClient;
  private readonly sightings: Map<string, Sighting> = new Map();

  constructor(catalog: Catalog, workers: WorkerClient) {
    this.catalog = catalog;
    this.workers = workers;
  }

  async refresh(): Promise<void> {
    await Promise.all(this.catalog.workers().map(({ id }) => this.ask(id)));
  }

  /** A worker that has not been asked yet counts as up. */
  isUp(worker: string): boolean {
    return this.sightings.get(worker)?.silentSince === undefined;
  }

  silentMs(worker: string): number {
    const since = this.sightings.get(worker)?.silentSince;
    return since === undefined ? 0 : performance.now() - since;
  }

  isDiskFull(worker: string): boolean {
    return this.room(worker) === 0;
  }

  room(worker: string): number {
    return this.sightings.get(worker)?.report?.room ?? Infinity;
  }

  /** For how long a copy has had a problem without a break. */
  troubledMs(worker: string, shard: string): number {
    const since = this.sightings.get(worker)?.troubledSince.get(shard);
    return since === undefined ? 0 : performance.now() - since;
  }

  /** Undefined while it does not answer. */
  report(worker: string): WorkerReport | undefined {
    return this.sightings.get(worker)?.report;
  }

  replica(worker: string, shard: string): ReplicaReport | undefined {
    return this.sightings.get(worker)?.replicas.get(shard);
  }

  isServing(worker: string, shard: string): boolean {
    return this.replica(worker, shard)?.state === 'serving';
  }

  private async ask(worker: string): Promise<void> {
    const askedAt = performance.now();
    const report = await this.workers.call(worker, 'report', null, ASK_MS).catch(() => undefined);
    const before = this.sightings.get(worker);
    if (before && before.askedAt > askedAt) return;
    const replicas = new Map(report?.replicas.map((replica) => [replica.shard, replica]));
    const troubled = report?.replicas.filter(({ problem }) => problem) ?? [];
    const troubledSince = new Map(troubled.map(({ shard }) => [shard, before?.troubledSince.get(shard) ?? askedAt]));
    this.sightings.set(worker, {
      troubledSince,
      askedAt,
      report,
      replicas,
      silentSince: report ? undefined : (before?.silentSince ?? askedAt),
    });
  }
}
