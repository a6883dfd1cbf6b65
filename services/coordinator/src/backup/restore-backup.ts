import { WorkerServer, newId, type Restore } from '@shoal/bus';
import { ShoalError, type Collection } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { Collections } from '../control/collections.js';
import { Load } from '../control/placement.js';
import type { Job } from '../jobs/jobs.js';
import type { BackupReader } from './backup-file.js';
import { restoreObjects, withCurrentKeys } from './bucket-contents.js';

/** A worker that dies is noticed at once. This only bounds one that hangs. */
const SEED_MS = 6 * 60 * 60 * 1000;

/**
 * Replaces all collections with a backup's, placed on the workers that the cluster has now. They are filled under new
 * ids beside the old ones, which serve meanwhile. One swap in the catalog then commits to all of them, and if this
 * coordinator dies, another finishes the restore or, before that swap, undoes it.
 */
export async function restoreBackup(
  cluster: Cluster,
  collections: Collections,
  backup: BackupReader,
  job: Job,
): Promise<void> {
  const { catalog } = cluster;
  const sites = await collections.sites();
  const load = new Load([]);
  const pairs = backup.catalog.collections.map((saved) => {
    const firstHashes = saved.shards.map(({ firstHash }) => firstHash);
    const outline = withCurrentKeys(saved, catalog.collection(saved.name));
    const placed = collections.place({ ...outline, formerWorkers: undefined }, firstHashes, sites, load);
    return { saved, staged: { ...placed, shards: placed.shards.map((shard) => ({ ...shard, seeded: true })) } };
  });

  // The workers pull the backup's pieces from here, as they would a snapshot from each other.
  const source = `restore-${newId()}`;
  const server = new WorkerServer(cluster.connection, source, {
    snapshotBegin: ({ shard }) => Promise.resolve(shard),
    snapshotPiece: ({ token, index }) => {
      job.signal.throwIfAborted();
      return backup.piece(token, index);
    },
  });
  try {
    const claimed = await catalog.changeRestore((known) => known ?? { source, phase: 'filling', replaces: [] });
    if (claimed?.source !== source) throw new ShoalError('unavailable', 'another restore is under way');
    try {
      await catalog.stageSettings(backup.catalog.settings);
      for (const [done, pair] of pairs.entries()) {
        job.report({ done, total: pairs.length, unit: 'collections' });
        await fill(cluster, source, pair);
        await restoreObjects(backup, pair.saved, pair.staged, job.signal);
      }
      job.report({ done: pairs.length });
      // Once it is committed, it can no longer be cancelled.
      job.signal.throwIfAborted();
      const replaces = catalog.collections().map(({ id }) => id);
      const committed = await advance(cluster, source, { phase: 'committed', replaces });
      if (committed?.phase !== 'committed') throw new ShoalError('unavailable', 'the restore was given up as stalled');
    } finally {
      await concludeRestore(cluster, collections, source);
    }
  } finally {
    await server.close();
  }
}

async function fill(
  cluster: Cluster,
  source: string,
  { saved, staged }: { saved: Collection; staged: Collection },
): Promise<void> {
  await cluster.catalog.stage(staged.name, staged);
  for (const [index, { id, workers }] of staged.shards.entries()) {
    const request = { collection: staged.name, shard: id, source, sourceShard: saved.shards[index].id };
    await Promise.all(workers.map((worker) => cluster.workers.call(worker, 'seed', request, SEED_MS)));
  }
}

/** Resolves to the restore as it then is, or to undefined if it is over. */
async function advance({ catalog }: Cluster, source: string, next: Partial<Restore>): Promise<Restore | undefined> {
  const isFilling = (known: Restore): boolean => known.source === source && known.phase === 'filling';
  const restore = await catalog.changeRestore((known) => (known && isFilling(known) ? { ...known, ...next } : known));
  return restore?.source === source ? restore : undefined;
}

/** Carries a restore through if it has been committed, and otherwise undoes it. Each step can be repeated. */
export async function concludeRestore(cluster: Cluster, collections: Collections, source: string): Promise<void> {
  const { catalog } = cluster;
  const restore = await advance(cluster, source, { phase: 'abandoned' });
  if (!restore) return;
  const replaced = catalog.collections().filter(({ id }) => restore.replaces.includes(id));
  for (const { name, staged } of catalog.entries()) {
    if (staged) await (restore.phase === 'committed' ? catalog.promote(staged) : catalog.stage(name, undefined));
  }
  if (restore.phase === 'committed') await catalog.promoteSettings();
  await Promise.all(replaced.map((collection) => collections.drop(collection)));
  await catalog.changeRestore((known) => (known?.source === source ? undefined : known));
}
