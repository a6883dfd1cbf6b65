import type { Catalog, Connection, WorkerClient, WorkerLease } from '@shoal/bus';
import type { Logger, Settings } from '@shoal/core';
import type { IndexBuilds } from './background/index-builds.js';
import type { SnapshotSource } from './copies/snapshot-source.js';
import type { HostedShard } from './shards/hosted-shard.js';
import type { WorkerThreads } from './threads/worker-threads.js';
import type { WorkerFolder } from './worker-folder.js';

/** What all the shards of a worker share. */
export interface Surroundings {
  connection: Connection;
  catalog: Catalog;
  /** Other workers, and this one too. */
  peers: WorkerClient;
  lease: WorkerLease;
  folder: WorkerFolder;
  threads: WorkerThreads;
  indexes: IndexBuilds;
  snapshots: SnapshotSource;
  logger: Logger;
  settings: Settings;
  /** Called whenever a shard that this worker leads has changed, or its collection has. */
  wakeEmbedding(shard: HostedShard): void;
}
