import { WorkerServer, newId } from '@shoal/bus';
import type { Collection } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { Collections } from '../control/collections.js';
import { Load } from '../control/placement.js';
import type { BackupReader } from './backup-file.js';

/** A worker that dies is noticed at once. This only bounds one that hangs. */
const SEED_MS = 6 * 60 * 60 * 1000;

/**
 * Replaces all collections with a backup's, placed on the workers that the cluster has now. They are filled under new
 * ids beside the old ones, which serve until every copy is on disk.
 */
export async function restoreBackup(cluster: Cluster, collections: Collections, backup: BackupReader): Promise<void> {
  const { catalog } = cluster;
  const sites = await collections.sites();
  const load = new Load([]);
  const pairs = backup.catalog.collections.map((saved) => {
    const firstHashes = saved.shards.map(({ firstHash }) => firstHash);
    const placed = collections.place(saved, firstHashes, sites, load);
    return { saved, staged: { ...placed, shards: placed.shards.map((shard) => ({ ...shard, seeded: true })) } };
  });

  try {
    for (const { staged } of pairs) await catalog.stage(staged.name, staged);
    await seed(cluster, backup, pairs);
  } catch (error) {
    for (const { staged } of pairs) {
      if (catalog.entry(staged.name)?.staged?.id === staged.id)
        await catalog.stage(staged.name, undefined).catch(() => {});
    }
    throw error;
  }

  const replaced = catalog.collections();
  for (const { staged } of pairs) await catalog.promote(staged);
  await Promise.all(replaced.map((collection) => collections.drop(collection)));
  // What an earlier restore left when its coordinator died.
  for (const { name, staged } of catalog.entries()) if (staged) await catalog.stage(name, undefined);
  await catalog.replaceSettings(backup.catalog.settings);
}

/** The workers pull the backup's pieces from this coordinator, as they would a snapshot from each other. */
async function seed(
  cluster: Cluster,
  backup: BackupReader,
  pairs: { saved: Collection; staged: Collection }[],
): Promise<void> {
  const source = `restore-${newId()}`;
  const server = new WorkerServer(cluster.connection, source, {
    snapshotBegin: ({ shard }) => Promise.resolve(shard),
    snapshotPiece: ({ token, index }) => backup.piece(token, index),
  });
  try {
    for (const { saved, staged } of pairs) {
      for (const [index, { id, workers }] of staged.shards.entries()) {
        const request = { collection: staged.name, shard: id, source, sourceShard: saved.shards[index].id };
        await Promise.all(workers.map((worker) => cluster.workers.call(worker, 'seed', request, SEED_MS)));
      }
    }
  } finally {
    await server.close();
  }
}
