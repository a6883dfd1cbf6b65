import { Connection, warnUnlessSynced } from '@shoal/bus';
import { withoutRepeats, type Service, type ServiceOptions } from '@shoal/core';
import { Cluster } from './cluster/cluster.js';
import { openContext, type Surroundings } from './context.js';
import { openListeners, type Listeners } from './listeners/listeners.js';

export type { ClusterView } from './operations/cluster.js';
export type { Verdict } from './operations/verify.js';

export type CoordinatorOptions = ServiceOptions & Pick<Surroundings, 'dataPath' | 'spoolFolder' | 'backupFolder'>;

export type Coordinator = Service & Pick<Listeners, 'url' | 'ports'>;

/** Resolves when it is listening. */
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
    const listeners = await openListeners(opened.context);
    return {
      url: listeners.url,
      ports: listeners.ports,
      // Jobs and streams end first, since the server waits for the requests that they belong to.
      stop: () =>
        Promise.all([opened.context.jobs.stop(), opened.context.feed.stop(), listeners.close()]).then(release),
    };
  } catch (error) {
    await release();
    throw error;
  }
}
