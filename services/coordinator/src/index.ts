import type { AddressInfo } from 'node:net';
import { availableParallelism } from 'node:os';
import { Connection, warnUnlessSynced } from '@shoal/bus';
import { withoutRepeats, type Service, type ServiceOptions, type Settings } from '@shoal/core';
import { DumpReader } from '@shoal/convert';
import { createEmbedder } from '@shoal/embed';
import { Cluster } from './cluster/cluster.js';
import { ReadPath } from './cluster/read-path.js';
import { ShardLogs } from './cluster/shard-logs.js';
import { WritePath } from './cluster/write-path.js';
import { Collections } from './control/collections.js';
import { Controller } from './control/controller.js';
import { createHttpServer } from './http/server.js';
import type { Context } from './operations/operation.js';
import { CandidateSearch } from './search/candidates.js';

export type { ClusterView } from './operations/cluster.js';
export type { Verdict } from './operations/verify.js';

export interface CoordinatorOptions extends ServiceOptions {
  /** With port 0 it picks a free one. */
  settings: Settings;
  /** Shown in the statistics. */
  dataPath: string;
  /** Where uploads wait. It is emptied at start. */
  spoolFolder: string;
  backupFolder: string;
}

export interface Coordinator extends Service {
  url: string;
  port: number;
}

/** Resolves when it is listening. Rejects with the system's own error when it cannot. */
export async function startCoordinator(options: CoordinatorOptions): Promise<Coordinator> {
  const connection = await Connection.open(options.nats, 'shoal coordinator', options.logger);
  try {
    const cluster = await Cluster.join(connection);
    if (options.checkSync) await warnUnlessSynced(connection, options.logger);
    return await serve(cluster, options);
  } catch (error) {
    await connection.close();
    throw error;
  }
}

async function serve(cluster: Cluster, options: CoordinatorOptions): Promise<Coordinator> {
  const { native, settings, dataPath, backupFolder } = options;
  const logger = withoutRepeats(options.logger);
  const embedder = createEmbedder({ provider: options.embeddingProvider, native, threads: 1 });
  const model = embedder && { model: embedder.model, dimensions: embedder.dimensions };
  const logs = new ShardLogs(cluster);
  const reads = new ReadPath(cluster);
  const collections = new Collections(cluster, settings);
  const context: Context = {
    cluster,
    collections,
    reads,
    writes: new WritePath(cluster, logs, collections, model),
    candidates: new CandidateSearch(cluster, reads),
    dumps: new DumpReader({ threads: Math.min(availableParallelism(), 16) }),
    embedder,
    native,
    settings,
    dataPath,
    backupFolder,
  };
  const controller = new Controller(cluster, logs, {
    collections,
    replaceAfterMs: 1000 * settings.replaceAfter,
    logger,
  });
  const release = async (): Promise<void> => {
    controller.stop();
    await Promise.all([context.dumps.close(), embedder?.close(), cluster.leave()]);
  };

  try {
    const { host } = settings;
    const server = await createHttpServer(context, options.spoolFolder, logger);
    await server.listen({ host, port: settings.port });
    const { port } = server.server.address() as AddressInfo;
    return {
      url: `http://${host.includes(':') ? `[${host}]` : host}:${port}`,
      port,
      stop: () => server.close().then(release),
    };
  } catch (error) {
    await release();
    throw error;
  }
}
