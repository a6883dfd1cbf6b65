import type { AddressInfo } from 'node:net';
import { Connection, warnUnlessSynced } from '@shoal/bus';
import { withoutRepeats, type Service, type ServiceOptions } from '@shoal/core';
import { Cluster } from './cluster/cluster.js';
import { openContext, type Surroundings } from './context.js';
import { httpEndpoints } from './http/routes/index.js';
import { createHttpServer } from './http/server.js';

export type { ClusterView } from './operations/cluster.js';
export type { Verdict } from './operations/verify.js';

export type CoordinatorOptions = ServiceOptions & Pick<Surroundings, 'dataPath' | 'spoolFolder' | 'backupFolder'>;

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
  const { native, settings, dataPath, spoolFolder, backupFolder } = options;
  const logger = withoutRepeats(options.logger);
  const opened = await openContext({ cluster, native, settings, logger, dataPath, spoolFolder, backupFolder });
  const release = (): Promise<void> => opened.close().finally(() => cluster.leave());

  try {
    const { host } = settings;
    const endpoints = httpEndpoints(settings);
    for (const { names, operation } of endpoints)
      opened.context.telemetry.name(operation, `${names.method} ${names.path}`);
    const server = await createHttpServer(opened.context);
    await server.listen({ host, port: settings.port });
    const { port } = server.server.address() as AddressInfo;
    const address = `${host.includes(':') ? `[${host}]` : host}:${port}`;
    opened.context.listeners.set('http', { address, endpoints });
    return {
      url: `${settings.tlsEnabled === 'on' ? 'https' : 'http'}://${address}`,
      port,
      // Jobs and streams end first, since the server waits for the requests that they belong to.
      stop: () => Promise.all([opened.context.jobs.stop(), opened.context.feed.stop(), server.close()]).then(release),
    };
  } catch (error) {
    await release();
    throw error;
  }
}
