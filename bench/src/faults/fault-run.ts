import { setTimeout as sleep } from 'node:timers/promises';
import { randomFrom } from '@shoal/cli';
import type { ClusterView, Verdict } from '@shoal/coordinator';
import { messageOf } from '@shoal/core';
import { inject, planFailovers, planFaults, type Fault } from './faults.js';
import type { Network } from './network.js';
import { WORKERS, layOutCluster, type Topology } from './topology.js';
import { COLLECTION, Workload, ask } from './workload.js';

/** For the cluster to do what it must do once nothing is wrong with it. */
const RECOVERY_MS = 120_000;
const FIRST_SHARDS = 2;
const MOST_SHARDS = 8;

export interface FaultRunOptions {
  folder: string;
  network: Network;
  natsServer: string;
  faults: number;
  seed: number;
  /** One worker is killed at a time, in a cluster that is whole, and no read may fail. */
  failover?: boolean;
  sabotage: string | undefined;
  report(line: string): void;
}

export interface FaultReport extends Partial<Workload['counts']> {
  faults: Record<Fault['kind'], number>;
  shards: number;
  /** Empty when every promise held. The run ends at the first. */
  violations: string[];
}

/** A cluster under load, with faults injected two at a time. */
export class FaultRun {
  private readonly options: FaultRunOptions;
  private readonly ending: AbortController = new AbortController();
  private readonly result: FaultReport = {
    faults: { kill: 0, pause: 0, restart: 0, partition: 0 },
    shards: FIRST_SHARDS,
    violations: [],
  };

  constructor(options: FaultRunOptions) {
    this.options = options;
  }

  async run(): Promise<FaultReport> {
    const { sabotage, seed } = this.options;
    const nodeFlags = sabotage ? ['--import', new URL(`./sabotage.js?break=${sabotage}`, import.meta.url).href] : [];
    const onDeath = (host: string, how: string): void => this.violate(`${host} ended by itself, with ${how}`);
    const topology = await layOutCluster({ ...this.options, nodeFlags, onDeath });
    let workload: Workload | undefined;
    try {
      for (const part of topology.parts.values()) part.start();
      await this.settle(topology);
      await this.until('the collection is made', () => this.scale(topology));
      workload = new Workload(topology.urls, randomFrom(seed + 1), (what) => this.violate(what));
      await (this.options.failover ? this.killEachWorker(topology, workload) : this.injectAll(topology, workload));
      await this.checkEnd(topology, workload);
    } catch (error) {
      this.violate(messageOf(error));
    } finally {
      this.ending.abort();
      workload?.abandon();
      await Promise.all(Array.from(topology.parts.values(), (part) => part.end('SIGKILL')));
    }
    return { ...this.result, ...workload?.counts };
  }

  violate(what: string): void {
    if (!this.ending.signal.aborted) this.result.violations.push(what);
    this.ending.abort();
  }

  private async injectAll(topology: Topology, workload: Workload): Promise<void> {
    const { faults: count, network, seed } = this.options;
    const faults = planFaults(count, network.partition !== undefined, randomFrom(seed));
    for (let next = 0; next < count;) {
      const before = workload.counts.writes;
      await this.until('writes go on', () => workload.counts.writes >= before + 20);
      if (this.result.shards < MOST_SHARDS && next >= ((this.result.shards - 1) * count) / MOST_SHARDS) {
        this.result.shards++;
        await this.until('a split is ordered', () => this.scale(topology));
      }
      const [first, second] = faults.slice(next, next + 2) as [Fault, Fault?];
      const together =
        second && second.kind !== 'partition' && second.hosts[0] !== first.hosts[0] ? [first, second] : [first];
      next += together.length;
      await Promise.all(together.map((fault) => this.inject(fault, topology, workload)));
    }
  }

  private async killEachWorker(topology: Topology, workload: Workload): Promise<void> {
    for (const fault of planFailovers(this.options.faults)) {
      await this.settle(topology);
      await this.inject(fault, topology, workload);
    }
    if (workload.counts.unanswered > 0) this.violate(`${workload.counts.unanswered} reads failed`);
  }

  private inject(fault: Fault, { parts }: Topology, { counts }: Workload): Promise<void> {
    const { kind, hosts, ms } = fault;
    this.result.faults[kind]++;
    const number = Object.values(this.result.faults).reduce((sum, count) => sum + count);
    this.options.report(`${number}: ${kind} ${hosts.join(' ')} for ${ms} ms, after ${counts.writes} writes`);
    return inject(fault, parts, this.options.network, this.ending.signal);
  }

  private async checkEnd(topology: Topology, workload: Workload): Promise<void> {
    const { urls } = topology;
    let finished = false;
    void workload.finish().then(() => (finished = true));
    await this.until('the last writes are acknowledged', () => finished);
    await this.settle(topology);
    for (const history of workload.histories) {
      for (const url of urls) await this.until(`${history.key} is read`, () => workload.check(history, url, 'search'));
    }

    const stats = await this.answer<{ totalRevisions: number }>(`${urls[0]}/v1/stats`);
    const adds = workload.histories.reduce((sum, { revisions }) => sum + revisions, 0);
    if (stats.totalRevisions !== adds) this.violate(`${adds} adds made ${stats.totalRevisions} revisions`);
    // A copy that is being moved cannot be checked, which says nothing of its contents.
    await this.until('every copy is checked', async () => {
      const verdict = await this.answer<Verdict>(`${urls[0]}/v1/cluster/verify`, {});
      const wasRead = verdict.shards.every(({ replicas }) => replicas.every(({ checksums }) => checksums));
      if (wasRead && !verdict.ok) this.violate(`the copies are not sound and equal: ${JSON.stringify(verdict)}`);
      return wasRead;
    });
  }

  private async scale({ urls }: Topology): Promise<boolean> {
    const config = { collection: COLLECTION, shards: this.result.shards, replicas: 2 };
    const replies = await Promise.all(urls.map((url) => ask(`${url}/v1/collection-config`, config, { method: 'PUT' })));
    return replies.some(({ status }) => status === 200);
  }

  private async settle({ urls }: Topology): Promise<void> {
    for (const url of urls) {
      await this.until('the cluster is whole', async () => {
        const { workers, collections } = await this.answer<ClusterView>(`${url}/v1/cluster`);
        const shards = collections.flatMap(({ placement }) => placement);
        const calm =
          collections.every(({ targetShards }) => !targetShards) &&
          shards.every(({ replicas }) => replicas.length === 2);
        return calm && workers.filter(({ state }) => state === 'ready').length === WORKERS.length;
      });
    }
  }

  private async answer<T>(url: string, body?: object): Promise<T> {
    let answer: unknown;
    await this.until(`${url} answers`, async () => {
      const reply = await ask(url, body);
      answer = reply.body;
      return reply.status === 200;
    });
    return answer as T;
  }

  private async until(what: string, isSo: () => boolean | Promise<boolean>): Promise<void> {
    const deadline = performance.now() + RECOVERY_MS;
    while (!(await isSo())) {
      if (performance.now() > deadline) throw new Error(`gave up waiting until ${what}`);
      await sleep(100, undefined, { signal: this.ending.signal });
    }
  }
}
