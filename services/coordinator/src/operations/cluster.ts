import { ShardLog, allShardsOf, type WorkerEntry } from '@shoal/bus';
import { ShoalError, compareText, shardName, type Collection, type ShardPlacement } from '@shoal/core';
import { z } from 'zod';
import type { Cluster } from '../cluster/cluster.js';
import { clusterAdmin } from './access-rules.js';
import { flag, requiredText } from './fields.js';
import { defineOperation } from './operation.js';

export interface WorkerView {
  id: string;
  host: string;
  pid: number;
  state: 'ready' | 'syncing' | 'draining' | 'down';
  /** The copies that it holds. */
  replicas: number;
}

export interface ReplicaView {
  worker: string;
  state: 'ready' | 'syncing' | 'failed' | 'down';
  /** The last log record that it has applied, and how many are after it. Absent while it is down. */
  position?: number;
  lag?: number;
  size?: number;
  error?: string;
}

export interface ShardView {
  name: string;
  /** The log's last record. */
  position: number;
  splitting?: boolean;
  replicas: ReplicaView[];
}

export interface CollectionView {
  name: string;
  shards: number;
  /** While it is being split. */
  targetShards?: number;
  /** Copies wanted of each shard. */
  replicas: number;
  /** The sum of its shards' log positions, the largest lag of any copy, and the bytes of one copy of each shard. */
  position: number;
  lag: number;
  size: number;
  placement: ShardView[];
}

export interface ClusterView {
  workers: WorkerView[];
  collections: CollectionView[];
}

function viewWorker({ monitor, catalog }: Cluster, { id, host, pid, draining }: WorkerEntry): WorkerView {
  const held = catalog
    .entries()
    .flatMap(({ current, staged }) => [current, staged].flatMap(allShardsOf))
    .filter(({ workers }) => workers.includes(id));
  const inSync = held.every((shard) => monitor.isServing(id, shard.id));
  const state = !monitor.isUp(id) ? 'down' : draining ? 'draining' : inSync ? 'ready' : 'syncing';
  return { id, host, pid, state, replicas: held.length };
}

async function viewShard(
  { monitor, connection }: Cluster,
  collection: Collection,
  shard: ShardPlacement,
): Promise<ShardView> {
  const reports = shard.workers.map((worker) => monitor.replica(worker, shard.id));
  const logged = (await new ShardLog(connection, shard.id).extent())?.last ?? 0;
  const position = Math.max(logged, ...reports.map((report) => report?.position ?? 0));
  const replicas = shard.workers.map((worker, index): ReplicaView => {
    const report = reports[index];
    if (!report) return { worker, state: monitor.isUp(worker) ? 'syncing' : 'down' };
    const state = report.state === 'serving' ? 'ready' : report.state === 'failed' ? 'failed' : 'syncing';
    const { position: applied, bytes: size, problem } = report;
    return { worker, state, position: applied, lag: position - applied, size, error: problem?.message };
  });
  return { name: shardName(collection, shard.id), position, splitting: shard.children && true, replicas };
}

async function viewCollection(cluster: Cluster, collection: Collection): Promise<CollectionView> {
  const { name, shards, targetShards, replicas } = collection;
  const placement = await Promise.all(shards.map((shard) => viewShard(cluster, collection, shard)));
  const largest = (shard: ShardView, figure: 'lag' | 'size'): number =>
    Math.max(...shard.replicas.map((each) => each[figure] ?? 0));
  return {
    name,
    shards: shards.length,
    targetShards,
    replicas,
    position: placement.reduce((sum, { position }) => sum + position, 0),
    lag: Math.max(...placement.map((shard) => largest(shard, 'lag'))),
    size: placement.reduce((sum, shard) => sum + largest(shard, 'size'), 0),
    placement,
  };
}

export const describeCluster = defineOperation({
  summary: 'Shows the workers, and the copies of every shard.',
  access: clusterAdmin('reads'),
  input: z.object({}),
  async run({ cluster }): Promise<ClusterView> {
    await cluster.catalog.sync();
    await cluster.monitor.refresh();
    const workers = cluster.catalog.workers().map((worker) => viewWorker(cluster, worker));
    const collections = await Promise.all(cluster.catalog.collections().map((each) => viewCollection(cluster, each)));
    return {
      workers: workers.sort((a, b) => compareText(a.host, b.host) || compareText(a.id, b.id)),
      collections: collections.sort((a, b) => compareText(a.name, b.name)),
    };
  },
});

/** A live worker is drained only if each of its copies has somewhere to go. A dead one, if a copy of each is left. */
function checkDrainable({ catalog, monitor }: Cluster, worker: string): void {
  const others = catalog.workers().filter(({ id, draining }) => id !== worker && !draining && monitor.isUp(id)).length;
  for (const collection of catalog.collections()) {
    for (const { id, workers } of collection.shards.filter((shard) => shard.workers.includes(worker))) {
      if (monitor.isUp(worker) && others < collection.replicas) {
        const need = `${collection.name} has ${collection.replicas} replicas, and ${others} other workers are up`;
        throw new ShoalError('invalid', `${need}: add a worker, or lower its replicas`);
      }
      if (!monitor.isUp(worker) && workers.length === 1) {
        throw new ShoalError(
          'invalid',
          `worker ${worker} is down, and has the only copy of shard ${shardName(collection, id)}`,
        );
      }
    }
  }
}

/** Returns at once. The worker is empty when the cluster's description gives it no replicas. */
export const drainWorker = defineOperation({
  summary: 'Moves every copy off a worker.',
  access: clusterAdmin('changes'),
  input: z.object({ worker: requiredText('keyBytes'), undo: flag }),
  async run({ cluster }, { worker, undo }) {
    const { catalog, monitor } = cluster;
    await catalog.sync();
    await monitor.refresh();
    if (!catalog.workers().some(({ id }) => id === worker)) {
      throw new ShoalError('notFound', `no worker has the id ${worker.slice(0, 100)}`);
    }
    if (!undo) checkDrainable(cluster, worker);
    await catalog.changeWorker(worker, (known) => known && { ...known, draining: !undo });
    return { status: 'ok', worker, draining: !undo };
  },
});
