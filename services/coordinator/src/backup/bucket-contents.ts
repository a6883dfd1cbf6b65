import { ContentBucket, type Catalog } from '@shoal/bus';
import { ShoalError, objectNamed, type Collection } from '@shoal/core';
import type { BackupReader, BackupWriter } from './backup-file.js';

/* A backup has the contents of collections that keep theirs in a bucket, since the bucket lets them go in time. */

const FRAME_BYTES = 4 * 1024 * 1024;

/** Call it after the shards' snapshots, under one hold with them: every object that they name is then listed. */
export async function saveObjects(
  catalog: Catalog,
  writer: BackupWriter,
  collection: Collection,
  signal: AbortSignal,
): Promise<void> {
  const bucket = ContentBucket.of(collection);
  if (!bucket) return;
  for await (const page of bucket.names()) {
    while (page.length > 0) {
      signal.throwIfAborted();
      let bytes = 0;
      const full = page.findIndex((name) => (bytes += objectNamed(name).bytes) >= FRAME_BYTES);
      const names = page.splice(0, full < 0 ? page.length : full + 1);
      // One that has gone since it was listed was out of use before the hold.
      const texts = await bucket.read(names);
      const contents = texts.flatMap((text, index): [string, string][] =>
        text === undefined ? [] : [[names[index], text]],
      );
      await writer.write({ kind: 'objects', collection: collection.id, contents });
    }
  }
  await catalog.sync();
  if (catalog.collection(collection.name)?.id === collection.id) return;
  throw new ShoalError('stale', `collection ${collection.name} changed during the backup`);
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
