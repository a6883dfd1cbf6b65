import { ShoalError, compareText, hasCode, messageOf, shardName, type Collection, type ShardStatus } from '@shoal/core';
import { z } from 'zod';
import type { Cluster } from '../cluster/cluster.js';
import { shardStatuses, total } from '../cluster/shard-status.js';
import { defineOperation } from './operation.js';

const HEALTH_MS = 3000;
const MODE = 'wr';

/** By name. */
function allStatuses(cluster: Cluster): Promise<{ collection: Collection; shards: ShardStatus[] }[]> {
  return cluster.retryStale(async () => {
    await cluster.catalog.sync();
    const collections = cluster.catalog.collections().sort((a, b) => compareText(a.name, b.name));
    return Promise.all(
      collections.map(async (each) => ({ collection: each, shards: await shardStatuses(cluster, each) })),
    );
  });
}

/** As Go prints a duration: `1h2m3s`. */
function showDuration(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours > 0 ? `${hours}h` : ''}${seconds >= 60 ? `${minutes}m` : ''}${Math.floor(seconds % 60)}s`;
}

export const stats = defineOperation({
  input: z.object({}),
  async run({ cluster, dataPath }) {
    const statuses = await allStatuses(cluster);
    const everyShard = statuses.flatMap(({ shards }) => shards);
    return {
      databasePath: dataPath,
      databaseSize: total(everyShard, 'bytes'),
      mode: MODE,
      collections: statuses.map(({ collection, shards }) => ({
        name: collection.name,
        documentCount: total(shards, 'documents'),
        revisionCount: total(shards, 'revisions'),
        metaIndexCount: total(shards, 'metaValues'),
        shards: shards.length,
      })),
      totalDocuments: total(everyShard, 'documents'),
      totalRevisions: total(everyShard, 'revisions'),
      totalMetaIndices: total(everyShard, 'metaValues'),
      uptime: showDuration(process.uptime()),
    };
  },
});

export const vectorStats = defineOperation({
  input: z.object({}),
  async run({ cluster, embedder }) {
    const collections = (await allStatuses(cluster)).map(({ collection, shards }) => {
      const figures = {
        total_documents: total(shards, 'documents'),
        embedded_documents: total(shards, 'embedded'),
        pending_documents: total(shards, 'pending'),
        failed_documents: total(shards, 'unembeddable'),
        total_chunks: total(shards, 'vectors'),
        dimensions: collection.vectors?.dimensions,
        error: shards.find(({ embeddingError }) => embeddingError)?.embeddingError,
      };
      return [collection.name, figures] as const;
    });
    return {
      enabled: embedder !== undefined,
      provider: embedder ? 'local' : 'none',
      model: embedder?.model ?? '',
      dimensions: embedder?.dimensions ?? 0,
      // Every shard has answered, and a shard can be searched from the moment that it does.
      index_ready: true,
      collections: Object.fromEntries(collections),
    };
  },
});

export interface Health {
  status: 'healthy' | 'unhealthy';
  mode: string;
  error?: string;
}

async function checkShards(cluster: Cluster, collection: Collection): Promise<void> {
  const stalled = (await shardStatuses(cluster, collection, HEALTH_MS)).find((shard) => shard.stalled);
  if (!stalled) return;
  throw new ShoalError(
    'unavailable',
    `shard ${shardName(collection, stalled.shard)} takes no writes: ${stalled.stalled}`,
  );
}

export const health = defineOperation({
  input: z.object({}),
  async run({ cluster }): Promise<Health> {
    const { catalog, workers } = cluster;
    const shardChecks = catalog.collections().map((collection) => checkShards(cluster, collection));
    // A worker without shards is where the next collection would go.
    const workerChecks = catalog.workers().map(({ id, host }) =>
      workers.call(id, 'listening', null, HEALTH_MS).catch(() => {
        throw new ShoalError('unavailable', `worker ${id} on ${host} does not answer`);
      }),
    );
    const problems = (await Promise.allSettled([...shardChecks, ...workerChecks])).flatMap((check) =>
      check.status === 'rejected' && !hasCode(check.reason, 'stale') ? messageOf(check.reason) : [],
    );
    if (workerChecks.length === 0) problems.push('no worker has joined the cluster');
    if (problems.length === 0) return { status: 'healthy', mode: MODE };
    return { status: 'unhealthy', mode: MODE, error: problems.slice(0, 10).join('; ') };
  },
});
