import { ShoalError, compareText, isHiddenCollection, messageOf, shardName, showChecksum } from '@shoal/core';
import { z } from 'zod';
import { collectionStatus, total, type CollectionStatus } from '../cluster/shard-status.js';
import { PUBLIC, anyUser, type Caller } from './access-rules.js';
import { defineOperation, type Context } from './operation.js';

const HEALTH_MS = 3000;

/** Of the collections that the caller may read, by name. */
async function allStatuses({ cluster, reads }: Context, caller: Caller): Promise<CollectionStatus[]> {
  await cluster.catalog.sync();
  const names = cluster.catalog
    .collections()
    .flatMap(({ name }) => (!isHiddenCollection(name) && caller.may('read', name) ? name : []));
  const statuses = await Promise.all(
    names.sort(compareText).map((collection) => collectionStatus(reads, { collection })),
  );
  return statuses.flatMap((status) => status ?? []);
}

/** As Go prints a duration: `1h2m3s`. */
function showDuration(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours > 0 ? `${hours}h` : ''}${seconds >= 60 ? `${minutes}m` : ''}${Math.floor(seconds % 60)}s`;
}

export const stats = defineOperation({
  summary: 'Counts the documents of each collection.',
  access: anyUser('reads'),
  input: z.object({}),
  async run(context, _input, { caller }) {
    const statuses = await allStatuses(context, caller);
    const everyShard = statuses.flatMap(({ shards }) => shards);
    return {
      databasePath: context.dataPath,
      databaseSize: total(everyShard, 'bytes'),
      mode: context.settings.mode,
      collections: statuses.map(({ collection, shards }) => ({
        name: collection.name,
        documentCount: total(shards, 'documents'),
        revisionCount: total(shards, 'revisions'),
        metaIndexCount: total(shards, 'metaValues'),
        checksum: showChecksum(shards),
        shards: shards.length,
        ...(collection.attributes && { ...collection.attributes, customMeta: undefined }),
      })),
      totalDocuments: total(everyShard, 'documents'),
      totalRevisions: total(everyShard, 'revisions'),
      totalMetaIndices: total(everyShard, 'metaValues'),
      uptime: showDuration(process.uptime()),
    };
  },
});

export interface Health {
  status: 'healthy' | 'unhealthy';
  mode: string;
  error?: string;
}

async function checkShards({ cluster, reads }: Context, collection: string): Promise<void> {
  const status = await collectionStatus(reads, { collection, patienceMs: HEALTH_MS }, 0);
  for (const { id, workers } of status?.collection.shards ?? []) {
    const stalled = status?.shards.find(({ shard }) => shard === id)?.stalled;
    const another = workers.some(
      (each) => cluster.monitor.isServing(each, id) && !cluster.monitor.replica(each, id)?.problem,
    );
    if (!status || !stalled || (another && workers.length > 1)) continue;
    throw new ShoalError('unavailable', `shard ${shardName(status.collection, id)} takes no writes: ${stalled}`);
  }
}

/** Without one, the first write would find nowhere to put its collection. */
async function checkSomeWorker({ cluster: { catalog, workers } }: Context): Promise<void> {
  await Promise.any(catalog.workers().map(({ id }) => workers.call(id, 'listening', null, HEALTH_MS))).catch(() => {
    throw new ShoalError('unavailable', 'no worker answers');
  });
}

export const health = defineOperation({
  summary: 'Tells whether every shard answers.',
  access: PUBLIC,
  input: z.object({}),
  async run(context, _input, { caller }): Promise<Health> {
    const checks = [
      ...context.cluster.catalog.collections().map(({ name }) =>
        checkShards(context, name).catch((error: unknown) => {
          throw caller.may('read', name) ? error : new ShoalError('unavailable', 'a shard does not answer');
        }),
      ),
      checkSomeWorker(context),
    ];
    const problems = (await Promise.allSettled(checks)).flatMap((check) =>
      check.status === 'rejected' ? messageOf(check.reason) : [],
    );
    const { mode } = context.settings;
    if (problems.length === 0) return { status: 'healthy', mode };
    return { status: 'unhealthy', mode, error: [...new Set(problems)].slice(0, 10).join('; ') };
  },
});
