import { open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Puts a folder's entries on the disk, so that a file that was made or renamed in it outlasts a power cut. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

/** After a power cut the file has its old text or the new one, whole. */
export async function writeDurably(path: string, text: string): Promise<void> {
  const draft = await open(`${path}.new`, 'w');
  try {
    await draft.writeFile(text);
    await draft.sync();
  } finally {
    await draft.close();
  }
  await rename(`${path}.new`, path);
  await syncFolder(dirname(path));
}
