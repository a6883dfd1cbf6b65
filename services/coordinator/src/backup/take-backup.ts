import { mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { holdingObjects, isHold, newId } from '@shoal/bus';
import { ShoalError, syncFolder, hasCode, messageOf, type Collection } from '@shoal/core';
import { PATIENCE_MS, shardsUnavailable, type Cluster } from '../cluster/cluster.js';
import { isAlias } from '../control/aliases.js';
import type { Job } from '../jobs/jobs.js';
import { collectionsToBackUp } from '../routing/router-catalog.js';
import { BackupWriter } from './backup-file.js';
import { saveObjects } from './bucket-contents.js';

const ASK_MS = 30_000;
const DRAFT = '.unfinished-';
/** A backup under way, perhaps another coordinator's, is written to far more often than this. */
const ABANDONED_MS = 10 * 60 * 1000;

/**
 * Writes every shard and the catalog to `path`, while reads and writes go on. Each shard is as it was at one moment,
 * with every write that was acknowledged before the call. The file appears only when it is whole. Resolves to
 * warnings of contents that a bucket has lost.
 */
export async function takeBackup(cluster: Cluster, path: string, job: Job): Promise<string[]> {
  const folder = dirname(path);
  await mkdir(folder, { recursive: true });
  await removeAbandoned(folder);
  const draft = join(folder, DRAFT + newId());
  try {
    // A collection that is deleted or split meanwhile starts it again.
    const warnings = await cluster.retryStale(async () => {
      const file = await open(draft, 'w+', 0o600);
      return holdingObjects(cluster.catalog, () => writeAll(cluster, new BackupWriter(file), job)).finally(() =>
        file.close(),
      );
    });
    await rename(draft, path);
    await syncFolder(folder);
    return warnings;
  } catch (error) {
    await rm(draft, { force: true });
    const full = (error as NodeJS.ErrnoException).code === 'ENOSPC';
    throw full ? new ShoalError('diskFull', `the disk of ${folder} has no room for the backup`) : error;
  }
}

async function removeAbandoned(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((each) => each.startsWith(DRAFT))) {
    const found = await stat(join(folder, name)).catch(() => undefined);
    if (found && Date.now() - found.mtimeMs > ABANDONED_MS) await rm(join(folder, name), { force: true });
  }
}

async function writeAll(cluster: Cluster, writer: BackupWriter, job: Job): Promise<string[]> {
  const { catalog } = cluster;
  await catalog.sync();
  const collections: Collection[] = [];
  const warnings: string[] = [];
  // As they are at the start: a later one may name a collection that is not saved, or was saved half filled.
  const aliases = catalog.settings().filter(isAlias);
  const aliased = new Map(aliases.map(([, { collection }]) => [collection, catalog.collection(collection)?.id]));
  let done = 0;
  job.report({ done, total: catalog.collections().flatMap(({ shards }) => shards).length, unit: 'shards' });
  for (const name of collectionsToBackUp(catalog)) {
    const collection = catalog.collection(name);
    if (aliased.has(name) && aliased.get(name) !== collection?.id) {
      throw new ShoalError('stale', `collection ${name} was replaced during the backup`);
    }
    if (!collection) continue;
    for (const { id } of collection.shards) {
      await writeShard(cluster, writer, collection, id, job.signal);
      const warning = await saveObjects(catalog, writer, collection, job.signal);
      if (warning) warnings.push(warning);
      job.report({ done: ++done });
    }
    // Its vector space may have been fixed by a write that a shard's snapshot holds.
    await catalog.sync();
    const now = catalog.collection(name);
    if (now?.id === collection.id && now.vectors?.generation !== collection.vectors?.generation) {
      throw new ShoalError('stale', `collection ${name} changed its vectors during the backup`);
    }
    collections.push(now?.id === collection.id ? { ...now, shards: collection.shards } : collection);
  }
  const settings = [...catalog.settings().filter((setting) => !isHold(setting) && !isAlias(setting)), ...aliases];
  await writer.write({ kind: 'catalog', collections, settings, accounts: catalog.accounts.all() });
  await writer.finish();
  return warnings;
}

/** From the first copy that is in sync and gives all of it. */
async function writeShard(
  cluster: Cluster,
  writer: BackupWriter,
  collection: Collection,
  shard: string,
  signal: AbortSignal,
): Promise<void> {
  const { catalog, workers, monitor } = cluster;
  const request = { collection: collection.name, shard };
  let deadline: number | undefined;
  for (let reason = ''; ; await sleep(200)) {
    const holders = catalog.collection(collection.name)?.shards.find(({ id }) => id === shard)?.workers;
    if (!holders) throw new ShoalError('stale', `collection ${collection.name} changed during the backup`);
    for (const worker of holders.toSorted((a, b) => monitor.silentMs(a) - monitor.silentMs(b))) {
      try {
        await workers.call(worker, 'status', { ...request, shards: [shard] }, ASK_MS);
        const token = await workers.call(worker, 'snapshotBegin', { ...request, atLeast: 0 }, ASK_MS);
        await writer.write({ kind: 'restart', shard });
        for (let index = 0; ; index++) {
          signal.throwIfAborted();
          const bytes = await workers.call(worker, 'snapshotPiece', { token, index }, ASK_MS);
          if (!bytes) return;
          await writer.write({ kind: 'piece', shard, bytes });
        }
      } catch (error) {
        signal.throwIfAborted();
        if (!(error instanceof ShoalError)) throw error;
        if (hasCode(error, 'stale')) await catalog.sync();
        reason = messageOf(error);
      }
    }
    deadline ??= performance.now() + PATIENCE_MS;
    if (performance.now() > deadline) throw shardsUnavailable(collection, [shard], reason);
  }
}
