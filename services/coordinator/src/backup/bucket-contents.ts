import { ContentBucket, type Catalog } from '@shoal/bus';
import { ShoalError, objectNamed, unseal, type Collection, type LentContents } from '@shoal/core';
import type { BackupReader, BackupWriter } from './backup-file.js';

/* A backup has the contents of collections that keep theirs in a bucket, since the bucket lets them go in time. */

const FRAME_BYTES = 4 * 1024 * 1024;

/** The objects that a piece of a snapshot refers to: its keys of the shard's `objects` table. */
function objectsIn(piece: Uint8Array): string[] {
  const { runs } = unseal<{ runs: { table: string; keys: string[] }[] }>('snapshot', piece, 'a piece of a snapshot');
  return runs.flatMap(({ table, keys }) => (table === 'objects' ? keys : []));
}

/**
 * Saves the objects of the shard that was written last, under one hold with its snapshot. Resolves to a warning if the
 * bucket has lost some: a backup of the rest is worth more than none.
 */
export async function saveObjects(
  catalog: Catalog,
  writer: BackupWriter,
  collection: Collection,
  signal: AbortSignal,
): Promise<string | undefined> {
  const bucket = ContentBucket.of(collection);
  if (!bucket) return undefined;
  let lost: { first: string; count: number } | undefined;
  for await (const piece of writer.latestPieces()) {
    for (const waiting = objectsIn(piece); waiting.length > 0;) {
      signal.throwIfAborted();
      let bytes = 0;
      const full = waiting.findIndex((name) => (bytes += objectNamed(name).bytes) >= FRAME_BYTES);
      const names = waiting.splice(0, full < 0 ? waiting.length : full + 1);
      const contents: LentContents = [];
      for (const [index, text] of (await bucket.read(names)).entries()) {
        if (text === undefined) (lost ??= { first: names[index], count: 0 }).count++;
        else contents.push([names[index], text]);
      }
      await writer.write({ kind: 'objects', collection: collection.id, contents });
    }
  }
  await catalog.sync();
  if (catalog.collection(collection.name)?.id !== collection.id) {
    throw new ShoalError('stale', `collection ${collection.name} changed during the backup`);
  }
  return (
    lost && `the backup lacks ${lost.count} of the contents of ${collection.name}: ${bucket.describeLoss(lost.first)}`
  );
}

/** The keys of a backup may have been withdrawn since, so those that the collection has now are used. */
export function withCurrentKeys(saved: Collection, current: Collection | undefined): Collection {
  const [then, now] = [saved.storage, current?.storage];
  if (then?.backend !== 's3' || now?.backend !== 's3') return saved;
  const isSame = then.access.endpoint === now.access.endpoint && then.access.bucket === now.access.bucket;
  return isSame ? { ...saved, storage: { ...now, access: { ...now.access, prefix: then.access.prefix } } } : saved;
}

/** They go to the folder of the restored collection's new id, so the one that it replaces is untouched. */
export async function restoreObjects(
  backup: BackupReader,
  saved: Collection,
  staged: Collection,
  signal: AbortSignal,
): Promise<void> {
  const bucket = ContentBucket.of(staged);
  if (!bucket) return;
  for await (const contents of backup.objects(saved.id)) {
    signal.throwIfAborted();
    await bucket.write(contents);
  }
}
