import { mkdir, open, readFile, readdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { newId } from '@shoal/bus';
import { FORMAT_VERSIONS, ShoalError, checkFormat } from '@shoal/core';

interface Identity {
  format: number;
  id: string;
  cluster: string;
}

/** A worker's files: who it is, and a folder for each of its shards. */
export class WorkerFolder {
  /** Lasts across restarts. The catalog places shards by it. */
  readonly id: string;
  private readonly shardsPath: string;

  private constructor(shardsPath: string, id: string) {
    this.shardsPath = shardsPath;
    this.id = id;
  }

  /** Refuses a folder that holds another cluster's shards. */
  static async open(path: string, cluster: string): Promise<WorkerFolder> {
    const shardsPath = join(path, 'shards');
    const file = join(path, 'worker.json');
    await mkdir(shardsPath, { recursive: true });
    let identity = await readIdentity(file);
    if (identity?.cluster !== cluster) {
      if ((await readdir(shardsPath)).length > 0) {
        const cause = identity ? "are not in this cluster's catalog: was NATS's store replaced?" : `have lost ${file}`;
        throw new ShoalError('damaged', `the shards in ${path} ${cause}`);
      }
      identity = { format: FORMAT_VERSIONS['worker folder'], id: newId(), cluster };
      await writeDurably(path, file, `${JSON.stringify(identity)}\n`);
    }
    return new WorkerFolder(shardsPath, identity.id);
  }

  pathOf(shard: string): string {
    return join(this.shardsPath, shard);
  }

  shards(): Promise<string[]> {
    return readdir(this.shardsPath);
  }
}

async function readIdentity(file: string): Promise<Identity | undefined> {
  let identity: Identity | null;
  try {
    identity = JSON.parse(await readFile(file, 'utf8')) as Identity | null;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error instanceof SyntaxError ? new ShoalError('damaged', `${file} is not JSON: ${error.message}`) : error;
  }
  checkFormat('worker folder', identity?.format, file);
  return identity ?? undefined;
}

async function writeDurably(folder: string, file: string, text: string): Promise<void> {
  const draft = await open(`${file}.new`, 'w');
  await draft.writeFile(text);
  await draft.sync();
  await draft.close();
  await rename(`${file}.new`, file);
  const directory = await open(folder, 'r');
  await directory.sync();
  await directory.close();
}
