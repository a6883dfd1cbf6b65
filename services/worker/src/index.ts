import { hostname } from 'node:os';
import { Catalog, Connection, WorkerServer } from '@shoal/bus';
import { messageOf, type Service, type ServiceOptions } from '@shoal/core';
import { EmbeddingLoop } from './background/embedding-loop.js';
import { GraphBuilds } from './background/graph-builds.js';
import { ShardHost } from './shards/shard-host.js';
import { WorkerThreads } from './threads/worker-threads.js';
import { workerApi } from './worker-api.js';
import { WorkerFolder } from './worker-folder.js';

export interface WorkerOptions extends ServiceOptions {
  /** No other process may be using it. */
  folder: string;
  /** The cores that this worker may count on. */
  threads: number;
}

/** Resolves when the worker has opened its shards, answers for them, and can be given new ones. */
export async function startWorker(options: WorkerOptions): Promise<Service> {
  const { logger } = options;
  const connection = await Connection.open(options.nats, 'shoal worker');
  try {
    const catalog = await Catalog.open(connection);
    const folder = await WorkerFolder.open(options.folder, await catalog.clusterId());
    const threads = new WorkerThreads(options.native, options.threads, (error) => {
      // The thread may have died holding LMDB's write lock. A new process recovers from the shards' files and logs.
      logger.error(`a thread has died, so the worker ends: ${messageOf(error)}`);
      process.kill(process.pid, 'SIGKILL');
    });
    const graphs = new GraphBuilds(threads.graph, logger);
    const embedding =
      options.embeddingProvider === 'none' ? undefined : new EmbeddingLoop(threads.embed, catalog, logger);
    const host = new ShardHost(folder, catalog, threads, {
      connection,
      graphs,
      logger,
      hasPending: (shard) => embedding?.wake(shard),
    });

    await host.start();
    const server = new WorkerServer(connection, folder.id, workerApi(host, graphs));
    await catalog.registerWorker({ id: folder.id, host: hostname(), pid: process.pid });

    return {
      async stop() {
        await Promise.all([server.close(), embedding?.stop()]);
        catalog.close();
        await host.stop();
        await threads.close();
        await connection.close();
      },
    };
  } catch (error) {
    await connection.close();
    throw error;
  }
}
