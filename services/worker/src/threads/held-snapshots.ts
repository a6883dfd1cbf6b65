import { ShoalError } from '@shoal/core';
import { MOST_SNAPSHOTS, type ShardSnapshot } from '@shoal/shard';

/** By shard. */
export type Snapshots = Map<string, ShardSnapshot>;

const SWEEP_MS = 1000;

function release(snapshots: Snapshots): void {
  for (const snapshot of snapshots.values()) snapshot.release();
}

/** The snapshots of queries that are between two steps. Those of a coordinator that has gone end at their deadline. */
export class HeldSnapshots {
  private readonly held: Map<string, { snapshots: Snapshots; until: number }> = new Map();

  constructor() {
    setInterval(() => {
      const now = performance.now();
      for (const [query, { until }] of this.held) if (until < now) this.end(query);
    }, SWEEP_MS).unref();
  }

  begin(query: string, holdMs: number, shards: string[], take: (shard: string) => ShardSnapshot): Snapshots {
    if (this.held.size >= MOST_SNAPSHOTS) throw new ShoalError('overloaded', 'a worker has too many queries under way');
    const snapshots: Snapshots = new Map();
    this.held.set(query, { snapshots, until: performance.now() + holdMs });
    for (const shard of shards) snapshots.set(shard, take(shard));
    return snapshots;
  }

  resume(query: string): Snapshots {
    const held = this.held.get(query);
    if (!held) throw new ShoalError('stale', "a query's snapshot has been let go");
    return held.snapshots;
  }

  has(query: string): boolean {
    return this.held.has(query);
  }

  end(query: string): void {
    const held = this.held.get(query);
    this.held.delete(query);
    if (held) release(held.snapshots);
  }

  endAllOn(shard: string): void {
    for (const [query, { snapshots }] of this.held) if (snapshots.has(shard)) this.end(query);
  }
}
