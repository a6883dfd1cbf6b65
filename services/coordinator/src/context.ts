import { availableParallelism } from 'node:os';
import { JobStore } from '@shoal/bus';
import { DumpReader, FileConverter } from '@shoal/convert';
import type { Logger, NativeParts, Protocol, Settings } from '@shoal/core';
import { Gate } from './access/gate.js';
import { adoptLimits } from './access/limits.js';
import { Dispatcher } from './automation/dispatcher.js';
import { isRunning } from './automation/rules.js';
import type { Cluster } from './cluster/cluster.js';
import { ReadPath } from './cluster/read-path.js';
import { ShardLogs } from './cluster/shard-logs.js';
import { WritePath } from './cluster/write-path.js';
import { Aliases } from './control/aliases.js';
import { Collections } from './control/collections.js';
import { Controller } from './control/controller.js';
import { ObjectPurge } from './control/object-purge.js';
import { DuplicateSearch } from './embedding/duplicate-search.js';
import { Embeddings } from './embedding/embeddings.js';
import { ModelChanges } from './embedding/model-changes.js';
import type { Listener } from './operations/system.js';
import { Schemas } from './schemas/schemas.js';
import { Outbound } from './outbound/outbound.js';
import { ChangeFeed } from './feed/change-feed.js';
import { Jobs } from './jobs/jobs.js';
import { Fitting } from './routing/fitting.js';
import { Routers } from './routing/routers.js';
import { CandidateSearch } from './search/candidates.js';
import { IndexChoice } from './search/index-choice.js';
import { Telemetry } from './telemetry/telemetry.js';

/** What a coordinator is given. */
export interface Surroundings {
  cluster: Cluster;
  native: NativeParts;
  settings: Settings;
  logger: Logger;
  /** Shown in the statistics. */
  dataPath: string;
  /** Where uploads wait. It is emptied at start. */
  spoolFolder: string;
  backupFolder: string;
}

/** What operations work with. One for each coordinator. */
export interface Context extends Surroundings {
  listeners: Map<Protocol, Listener>;
  gate: Gate;
  telemetry: Telemetry;
  collections: Collections;
  aliases: Aliases;
  schemas: Schemas;
  reads: ReadPath;
  writes: WritePath;
  feed: ChangeFeed;
  candidates: CandidateSearch;
  dumps: DumpReader;
  converter: FileConverter;
  outbound: Outbound;
  jobs: Jobs;
  embeddings: Embeddings;
  modelChanges: ModelChanges;
  duplicates: DuplicateSearch;
  fitting: Fitting;
  routers: Routers;
}

/** Makes a coordinator's parts, and starts their background work. `close` ends it. */
export async function openContext(surroundings: Surroundings): Promise<{ context: Context; close(): Promise<void> }> {
  const { cluster, settings, logger } = surroundings;
  await adoptLimits(cluster.catalog, settings, logger);
  const gate = await Gate.open(cluster.catalog, settings, logger);
  const embeddings = new Embeddings(surroundings);
  const telemetry = new Telemetry(settings, logger);
  const logs = new ShardLogs(cluster, (documents) => telemetry.countWritten(documents));
  const reads = new ReadPath(cluster);
  const collections = new Collections(cluster, settings);
  const schemas = new Schemas(cluster.catalog);
  const writes = new WritePath(cluster, logs, collections, {
    model: () => embeddings.knownDefault,
    schemas,
    rememberMs: 1000 * settings.changesRetention,
    withTriggers: isRunning(settings, 'trigger'),
  });
  const fitting = new Fitting(logger);
  const context: Context = {
    ...surroundings,
    listeners: new Map(),
    gate,
    telemetry,
    collections,
    aliases: new Aliases(cluster.catalog),
    schemas,
    reads,
    writes,
    feed: new ChangeFeed(cluster, reads),
    candidates: new CandidateSearch(cluster, reads, new IndexChoice(settings, surroundings.native)),
    dumps: new DumpReader({ threads: Math.min(availableParallelism(), 16) }),
    converter: new FileConverter({ processes: settings.converters ?? Math.min(availableParallelism(), 4) }),
    outbound: new Outbound({ allowPrivate: settings.allowPrivateTargets === 'on' }),
    jobs: new Jobs(new JobStore(cluster.connection), logger),
    embeddings,
    modelChanges: new ModelChanges(cluster, reads, logger),
    duplicates: new DuplicateSearch(),
    fitting,
    routers: new Routers({ ...surroundings, collections, reads, writes, embeddings, fitting }),
  };
  const replaceAfterMs = 1000 * settings.replaceAfter;
  const controller = new Controller(cluster, logs, { collections, replaceAfterMs, logger });
  const purge = new ObjectPurge(cluster.catalog, 1000 * settings.s3Grace, logger);
  await cluster.catalog.sync();
  const dispatcher = new Dispatcher(context);

  async function close(): Promise<void> {
    gate.close();
    controller.stop();
    purge.stop();
    context.modelChanges.stop();
    context.converter.close();
    await dispatcher.stop();
    await context.dumps.close();
    await embeddings.close();
    await Promise.all([context.routers.close(), fitting.close()]);
  }
  return { context, close };
}
