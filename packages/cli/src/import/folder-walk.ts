import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { formatByExtension, splitExtension } from '@shoal/convert';
import { compareText, messageOf } from '@shoal/core';
import type { ImportRun } from './import-run.js';

export interface FolderFile {
  /** Where to read it. */
  path: string;
  /** From the folder, with `/` between its parts, as the server will keep it. */
  name: string;
  size: number;
}

export interface Folder {
  /** As the user wrote it. */
  path: string;
  /** What identifies it to the server. */
  source: string;
  files: FolderFile[];
  /** Whether `files` is all that it holds, so that what is not among them is gone. */
  isWhole: boolean;
}

/** Dot files, Office's lock files, and what archivers and package managers leave behind. */
const HIDDEN = /^(\.|~\$|node_modules$|__MACOSX$)/;

/** The documents under a folder, in an order that is the same on every machine. It follows links, but not in circles. */
export async function walkFolder(run: ImportRun, root: string): Promise<Folder> {
  const real = await realpath(root);
  const folder: Folder = { path: root, source: run.options.source ?? real, files: [], isWhole: true };

  async function walk(directory: string, prefix: string, above: string[]): Promise<void> {
    for (const entry of (await readdir(directory)).sort(compareText)) {
      const [path, name] = [join(directory, entry), prefix + entry.normalize('NFC')];
      try {
        if (HIDDEN.test(entry)) run.skip('hidden');
        else await visit(path, name, above);
      } catch (error) {
        folder.isWhole = false;
        run.fail(`${path} cannot be read: ${messageOf(error)}`);
      }
    }
  }

  async function visit(path: string, name: string, above: string[]): Promise<void> {
    const stats = await stat(path);
    if (stats.isFile() && formatByExtension(name)) folder.files.push({ path, name, size: stats.size });
    else if (!stats.isDirectory()) run.skip(`.${splitExtension(name)[1]}`.replace(/^\.$/, 'without an extension'));
    else {
      const target = await realpath(path);
      if (!above.includes(target)) await walk(path, `${name}/`, [...above, target]);
    }
  }

  await walk(root, '', [real]);
  return folder;
}
