import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalError, type Collection, type ShardPlacement } from '@shoal/core';
import { PATIENCE_MS, shardsUnavailable, type Cluster } from './cluster.js';
import { CopyFailed, ReadAttempt } from './read-attempt.js';

/** A read that has waited this long for a worker is also tried on other copies. */
const SLOW_MS = 400;
/** Under overload every read is slow, and doubling them all would make it worse. A silent worker's are not counted. */
const MOST_HEDGES = 4;
const RETRY_MS = 25;
/** For how long a read waits for a shard that it may do without, while it has others to answer from. */
const PARTIAL_MS = 1000;
/** When a NATS server goes, this coordinator and the workers take a moment to find it again, or another. */
const RECONNECT_MS = 2000;

export interface ReadTarget {
  collection: string;
  allowPartial?: boolean;
  /** The default is all of them. */
  shards?(collection: Collection): ShardPlacement[];
  /** For how long to wait for a copy that is catching up, when there is no other. */
  patienceMs?: number;
}

type Read<T> = (attempt: ReadAttempt) => Promise<T>;
type Plan = ConstructorParameters<typeof ReadAttempt>[0];

/** What a coordinator has under way. */
interface Load {
  /** By worker, its unanswered reads. */
  busy: Map<string, number>;
  hedges: number;
}

/** Why copies are passed over: by worker, or by `worker shard`. */
type Shunned = Map<string, ShoalError>;

function reasonFor(shunned: Shunned, worker: string, shard: string): ShoalError | undefined {
  return shunned.get(worker) ?? shunned.get(`${worker} ${shard}`);
}

/** Sends reads to the least busy copies that are in sync, and to others when those fail or are slow. */
export class ReadPath {
  private readonly cluster: Cluster;
  private readonly load: Load;
  private readonly requestId: string | undefined;

  constructor(cluster: Cluster, load: Load = { busy: new Map(), hedges: 0 }, requestId?: string) {
    this.cluster = cluster;
    this.load = load;
    this.requestId = requestId;
  }

  /** The same path, for reads that workers are to log under a request's id. */
  forRequest(requestId: string | undefined): ReadPath {
    return new ReadPath(this.cluster, this.load, requestId);
  }

  /**
   * `read` may be run several times, also at once, and must change nothing. Resolves to undefined when there is no such
   * collection. A shard that no copy answers for is an error, unless `allowPartial` is set.
   */
  run<T>(target: ReadTarget, read: Read<T>): Promise<T | undefined> {
    return this.cluster.retryStale(async () => {
      const collection = await this.cluster.find(target.collection);
      return collection && this.runOn(collection, target, read);
    });
  }

  private async runOn<T>(collection: Collection, target: ReadTarget, read: Read<T>): Promise<T> {
    const shards = target.shards?.(collection) ?? collection.shards;
    const startedAt = performance.now();
    for (const shunned: Shunned = new Map(); ;) {
      const plan = this.plan(collection, shards, shunned);
      if (plan.missing.length > 0) {
        const lost = shards.filter(({ id }) => plan.missing.includes(id));
        const reasons = lost.map(({ id, workers }) =>
          workers.flatMap((worker) => reasonFor(shunned, worker, id) ?? []),
        );
        if (this.cluster.catalog.collection(collection.name) !== collection)
          throw new ShoalError('stale', 'shards have moved');
        const reconnecting = performance.now() - this.cluster.connection.changedAt < RECONNECT_MS;
        const mayPass = reconnecting || reasons.some((each) => each.some(({ code }) => code === 'behind'));
        const hasPart = target.allowPartial && plan.routes.size > 0;
        if (mayPass && performance.now() - startedAt < (target.patienceMs ?? (hasPart ? PARTIAL_MS : PATIENCE_MS))) {
          await sleep(RETRY_MS);
          shunned.clear();
          continue;
        }
        const why = [...new Set(reasons.flat().map(({ message }) => message))].slice(0, 4).join('; ');
        if (!hasPart) throw shardsUnavailable(collection, plan.missing, why);
      }
      try {
        return await this.hedged(plan, shards, shunned, read);
      } catch (error) {
        if (!(error instanceof CopyFailed)) throw error;
        const isAboutShard = error.where !== undefined && plan.routes.get(error.worker)?.includes(error.where);
        shunned.set(isAboutShard ? `${error.worker} ${error.where}` : error.worker, error);
      }
    }
  }

  private plan(collection: Collection, shards: ShardPlacement[], shunned: Shunned): Plan {
    const { monitor } = this.cluster;
    const routes = new Map<string, string[]>();
    const missing: string[] = [];
    // Not in rotation: requests that come in a fixed pattern would each always meet the same copy.
    const turn = Math.floor(Math.random() * 2 ** 20);
    for (const { id, workers } of shards) {
      let best: string | undefined;
      let least = Infinity;
      for (let i = 0; i < workers.length; i++) {
        const worker = workers[(turn + i) % workers.length];
        if (reasonFor(shunned, worker, id)) continue;
        // A copy that was last seen silent or out of sync is still tried, but last.
        const doubt = (monitor.isUp(worker) ? 0 : 1e6) + (monitor.isServing(worker, id) ? 0 : 1e6);
        const cost = doubt + (this.load.busy.get(worker) ?? 0) + (routes.get(worker)?.length ?? 0);
        if (cost >= least) continue;
        best = worker;
        least = cost;
      }
      if (best === undefined) missing.push(id);
      else routes.set(best, [...(routes.get(best) ?? []), id]);
    }
    return { collection, routes, missing };
  }

  /** Settles as the first attempt does, unless a second one on other copies succeeds before that. */
  private hedged<T>(plan: Plan, shards: ShardPlacement[], shunned: Shunned, read: Read<T>): Promise<T> {
    const { workers, monitor } = this.cluster;
    const first = new ReadAttempt(plan, workers, this.load.busy, this.requestId);
    if (shards.every((shard) => shard.workers.length === 1)) return read(first);

    return new Promise((resolve, reject) => {
      let second: Promise<void> | undefined;
      const timer = setInterval(() => {
        const slow = [...first.awaited];
        if (second || slow.length === 0 || (this.load.hedges >= MOST_HEDGES && slow.every((id) => monitor.isUp(id))))
          return;
        const other = this.planAround(plan, shards, shunned, slow);
        if (!other) return;
        this.load.hedges++;
        second = read(new ReadAttempt(other, workers, this.load.busy, this.requestId))
          .then(resolve, () => (second = undefined))
          .then(() => void this.load.hedges--);
      }, SLOW_MS);
      void read(first)
        .then(resolve, reject)
        .finally(() => clearInterval(timer));
    });
  }

  /** A plan without the slow workers, or at least without those of them that have gone silent. */
  private planAround(plan: Plan, shards: ShardPlacement[], shunned: Shunned, slow: string[]): Plan | undefined {
    const reason = new ShoalError('unavailable', 'its worker is slow');
    return [slow, slow.filter((worker) => !this.cluster.monitor.isUp(worker))]
      .filter((avoided) => avoided.length > 0)
      .map((avoided) => new Map([...shunned, ...avoided.map((worker) => [worker, reason] as const)]))
      .map((without) => this.plan(plan.collection, shards, without))
      .find(({ missing }) => missing.length <= plan.missing.length);
  }
}
