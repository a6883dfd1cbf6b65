import type { ReplicaReport } from '@shoal/core';
import { Counter, Gauge, Registry } from 'prom-client';
import type { Cluster } from '../cluster/cluster.js';

const REPLICA_STATES: ReplicaReport['state'][] = ['serving', 'syncing', 'inheriting', 'failed'];

type Labels = Record<string, string>;

/**
 * The cluster as its workers last reported it, so a scrape sends no message and works while NATS is away. Figures are
 * by worker, never by collection or shard, of which there may be any number.
 */
export function clusterMetrics({ catalog, monitor, connection }: Cluster): Registry {
  const registry = new Registry();
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `shoal_${name}`, help, labelNames, registers: [registry] });

  const shards = catalog.collections().flatMap(({ shards, replicas }) =>
    shards.map(({ id, workers }) => {
      const copies = workers.flatMap((worker) => monitor.replica(worker, id) ?? []);
      return { id, replicas, copies, serving: copies.filter(({ state }) => state === 'serving') };
    }),
  );
  const count = (chosen: (shard: (typeof shards)[number]) => boolean): number => shards.filter(chosen).length;
  const newest = new Map(shards.map(({ id, copies }) => [id, Math.max(0, ...copies.map((each) => each.position))]));
  const backlog = shards.reduce((sum, { serving }) => sum + Math.max(0, ...serving.map((each) => each.pending)), 0);

  gauge('nats_connected', 'Whether this coordinator is connected to NATS.').set(Number(connection.connected));
  gauge('shards', 'Shards of all collections.').set(shards.length);
  gauge('shards_unavailable', 'Shards with no copy in sync.').set(count(({ serving }) => serving.length === 0));
  gauge('shards_underreplicated', 'Shards with fewer copies in sync than are wanted.').set(
    count(({ serving, replicas }) => serving.length < replicas),
  );
  gauge('embedding_backlog_documents', 'Documents that wait to be embedded.').set(backlog);
  gauge('embedding_stalled_shards', 'Shards whose documents cannot be embedded at present.').set(
    count(({ copies }) => copies.some(({ embeddingErrors }) => embeddingErrors !== undefined)),
  );
  const owed = shards
    .flatMap(({ serving }) => serving.at(0)?.outbox ?? [])
    .reduce((sum, [, events]) => sum + events, 0);
  gauge('event_backlog', 'Events that webhooks and triggers are still to hear of.').set(owed);

  const up = gauge('worker_up', 'Whether the worker answers.', 'worker', 'host');
  const replicas = gauge('worker_replicas', 'Copies of shards on the worker.', 'worker', 'host', 'state');
  const lag = gauge(
    'replica_lag_records',
    "Log records that the worker's furthest copy is behind another.",
    'worker',
    'host',
  );
  const queues = gauge(
    'worker_queue_depth',
    "Tasks sent to the worker's threads and not done.",
    'worker',
    'host',
    'queue',
  );
  const stored = gauge('worker_shard_bytes', "The size of the worker's shards.", 'worker', 'host');
  const room = gauge('worker_disk_room_bytes', 'What the worker may still write.', 'worker', 'host');
  const memory = gauge('worker_resident_memory_bytes', 'Resident memory, with mapped files.', 'worker', 'host');
  const cpu = new Counter({
    name: 'shoal_worker_cpu_seconds_total',
    help: 'Processor time of the worker.',
    labelNames: ['worker', 'host'],
    registers: [registry],
  });
  for (const { id: worker, host } of catalog.workers()) {
    const labels: Labels = { worker, host };
    const report = monitor.report(worker);
    up.set(labels, Number(monitor.isUp(worker)));
    if (!report) continue;
    for (const state of REPLICA_STATES) {
      replicas.set({ ...labels, state }, report.replicas.filter((each) => each.state === state).length);
    }
    const behind = report.replicas.map(({ shard, position }) => (newest.get(shard) ?? position) - position);
    lag.set(
      labels,
      behind.reduce((most, each) => Math.max(most, each), 0),
    );
    for (const [queue, depth] of Object.entries(report.load.queues)) queues.set({ ...labels, queue }, depth);
    stored.set(
      labels,
      report.replicas.reduce((sum, { bytes }) => sum + bytes, 0),
    );
    room.set(labels, report.room);
    memory.set(labels, report.load.residentBytes);
    cpu.inc(labels, report.load.cpuSeconds);
  }
  return registry;
}

/** This process, under the names that Prometheus's own clients use. */
export function processMetrics(): Registry {
  const registry = new Registry();
  const registers = [registry];
  const { user, system } = process.cpuUsage();
  new Counter({ name: 'process_cpu_seconds_total', help: 'Processor time.', registers }).inc((user + system) / 1e6);
  new Gauge({ name: 'process_resident_memory_bytes', help: 'Resident memory.', registers }).set(
    process.memoryUsage.rss(),
  );
  new Gauge({ name: 'process_start_time_seconds', help: 'Unix time of the start.', registers }).set(
    performance.timeOrigin / 1000,
  );
  return registry;
}
