import { hostname } from 'node:os';
import { Catalog, Connection, WorkerClient, WorkerLease, WorkerServer, warnUnlessSynced } from '@shoal/bus';
import { messageOf, withoutRepeats, type Service, type ServiceOptions } from '@shoal/core';
import { EmbeddingLoop } from './background/embedding-loop.js';
import { IndexBuilds } from './background/index-builds.js';
import { ObjectSweeps } from './background/object-sweeps.js';
import { SnapshotSource } from './copies/snapshot-source.js';
import { queryApi } from './query-api.js';
import { replicaApi } from './replica-api.js';
import { ShardHost } from './shards/shard-host.js';
import { withSlowLog } from './slow-log.js';
import type { Surroundings } from './surroundings.js';
import { WorkerThreads } from './threads/worker-threads.js';
import { WorkerFolder } from './worker-folder.js';

export interface WorkerOptions extends ServiceOptions {
  /** No other process may be using it. */
  folder: string;
  /** The cores that this worker may count on. */
  threads: number;
  /** Workers with one host name are taken to fail together. The default is the machine's. */
  host?: string;
}

/** Resolves when the worker has opened its shards, answers for them, and can be given new ones. */
export async function startWorker(options: WorkerOptions): Promise<Service & { id: string }> {
  const connection = await Connection.open(options.nats, 'shoal worker', options.logger);
  try {
    return await join(connection, options);
  } catch (error) {
    await connection.close();
    throw error;
  }
}

async function join(connection: Connection, options: WorkerOptions): Promise<Service & { id: string }> {
  const logger = withoutRepeats(options.logger);
  const catalog = await Catalog.open(connection);
  catalog.limits.follow();
  if (options.checkSync) await warnUnlessSynced(connection, logger);
  const folder = await WorkerFolder.open(options.folder, await catalog.clusterId());
  const threads = new WorkerThreads(options.native, options.threads, (error) => {
    // The thread may have died holding LMDB's write lock. A new process recovers from the shards' files and logs.
    logger.error(`a thread has died, so the worker ends: ${messageOf(error)}`);
    process.kill(process.pid, 'SIGKILL');
  });
  const embedding = new EmbeddingLoop(threads.embed, catalog, options.settings, logger);
  const surroundings: Surroundings = {
    connection,
    catalog,
    folder,
    threads,
    logger,
    settings: options.settings,
    peers: new WorkerClient(connection),
    lease: new WorkerLease(connection, folder.id),
    indexes: new IndexBuilds(threads.index, catalog, logger),
    snapshots: new SnapshotSource(threads.copy),
    wakeEmbedding: (shard) => embedding.wake(shard),
  };
  const { peers, lease, snapshots } = surroundings;
  const host = new ShardHost(surroundings);

  await host.start();
  const sweeps = new ObjectSweeps(host, surroundings);
  const server = new WorkerServer(connection, folder.id, {
    ...withSlowLog(queryApi(host, surroundings), options.settings.slowQueryMs, logger),
    ...replicaApi(host, surroundings),
  });
  const entry = { id: folder.id, host: options.host ?? hostname(), pid: process.pid };
  await catalog.changeWorker(folder.id, (known) => ({ ...known, ...entry }));

  return {
    id: folder.id,
    async stop() {
      sweeps.stop();
      await Promise.all([server.close(), embedding.stop()]);
      await Promise.all([lease.giveUp(), host.stop()]);
      peers.close();
      catalog.close();
      await snapshots.close();
      await threads.close();
      await connection.close();
    },
  };
}
