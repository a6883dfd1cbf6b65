import type { AddressInfo } from 'node:net';
import { availableParallelism } from 'node:os';
import type { Service, ServiceOptions } from '@shoal/core';
import { DumpReader } from '@shoal/convert';
import { createEmbedder } from '@shoal/embed';
import { Cluster } from './cluster/cluster.js';
import { WritePath } from './cluster/write-path.js';
import { createHttpServer } from './http/server.js';
import type { Context } from './operations/operation.js';
import { CandidateSearch } from './search/candidates.js';

export interface CoordinatorOptions extends ServiceOptions {
  host: string;
  /** 0 picks a free one. */
  port: number;
  /** Shards of a new collection. */
  defaultShards: number;
  /** Shown in the statistics. */
  dataPath: string;
  /** Where uploads wait. It is emptied at start. */
  spoolFolder: string;
}

export interface Coordinator extends Service {
  url: string;
  port: number;
}

/** Resolves when it is listening. Rejects with the system's own error when it cannot. */
export async function startCoordinator(options: CoordinatorOptions): Promise<Coordinator> {
  const { native, host } = options;
  const cluster = await Cluster.join(options.nats);
  const embedder = createEmbedder({ provider: options.embeddingProvider, native, threads: 1 });
  const model = embedder && { model: embedder.model, dimensions: embedder.dimensions };
  const context: Context = {
    cluster,
    writes: new WritePath(cluster, { shards: options.defaultShards, model }),
    candidates: new CandidateSearch(cluster),
    dumps: new DumpReader({ threads: Math.min(availableParallelism(), 16) }),
    embedder,
    native,
    dataPath: options.dataPath,
  };
  const release = async (): Promise<void> => {
    await Promise.all([context.dumps.close(), embedder?.close(), cluster.leave()]);
  };

  try {
    const server = await createHttpServer(context, options.spoolFolder, options.logger);
    await server.listen({ host, port: options.port });
    const { port } = server.server.address() as AddressInfo;
    return {
      url: `http://${host.includes(':') ? `[${host}]` : host}:${port}`,
      port,
      async stop() {
        await server.close();
        await release();
      },
    };
  } catch (error) {
    await release();
    throw error;
  }
}
