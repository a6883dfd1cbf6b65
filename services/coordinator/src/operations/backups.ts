import { join } from 'node:path';
import { ShoalError } from '@shoal/core';
import { z } from 'zod';
import { BackupReader } from '../backup/backup-file.js';
import { restoreBackup } from '../backup/restore-backup.js';
import { takeBackup } from '../backup/take-backup.js';
import { clusterAdmin } from './access-rules.js';
import { flag, requiredText, text } from './fields.js';
import { defineOperation } from './operation.js';

/** A name is never a path, so a caller can neither read nor write outside the backup folder. */
function pathOf(folder: string, name: string): string {
  if (/^[^./\\\p{Cc}][^/\\\p{Cc}]*$/u.test(name)) return join(folder, name);
  const rule = 'a file name in the backup folder, with no slash and no dot at its start';
  throw new ShoalError('invalid', `a backup's name must be ${rule}, not ${JSON.stringify(name)}`);
}

export const backup = defineOperation({
  summary: 'Writes a backup of the whole cluster.',
  access: clusterAdmin('reads'),
  input: z.object({ to: text('collectionNameBytes').default('') }),
  async run({ cluster, jobs, backupFolder }, { to }) {
    const name = to || `backup-${Math.floor(Date.now() / 1000)}.db`;
    const path = pathOf(backupFolder, name);
    const warnings = await jobs.run({ kind: 'backup', label: name }, (job) => takeBackup(cluster, path, job));
    return { backup: name, path, warnings: warnings.length > 0 ? warnings : undefined };
  },
});

export const restore = defineOperation({
  summary: 'Replaces the data with a backup, and the accounts too if it is asked to.',
  access: clusterAdmin('changes'),
  input: z.object({ from: requiredText('collectionNameBytes'), accounts: flag }),
  missing: () => 'missing from',
  async run({ cluster, collections, jobs, backupFolder }, { from, accounts }) {
    const reader = await BackupReader.open(pathOf(backupFolder, from), from).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT' && error.code !== 'EISDIR') throw error;
      throw new ShoalError('notFound', `this coordinator's backup folder, ${backupFolder}, has no file ${from}`);
    });
    await jobs
      .run({ kind: 'restore', label: from }, async (job) => {
        const saved = accounts ? reader.catalog.accounts : undefined;
        if (accounts && !saved?.users.length) throw new ShoalError('invalid', `${from} has no accounts to restore`);
        await restoreBackup(cluster, collections, reader, job);
        if (saved) await cluster.catalog.accounts.replace(saved);
      })
      .finally(() => reader.close());
    return { restored: from };
  },
});
