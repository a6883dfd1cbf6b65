import { mkdir, readFile, readdir, rename, rm, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { newId } from '@shoal/bus';
import { FORMAT_VERSIONS, ShoalError, checkFormat, syncFolder, writeDurably } from '@shoal/core';

interface Identity {
  format: number;
  id: string;
  cluster: string;
}

/** Kept free, or a twentieth of a smaller disk, so that what is in the logs can still be applied and merged. */
const RESERVE_BYTES = 128 * 1024 * 1024;

/** A worker's files: who it is, a folder for each of its shards, copies being made, and damaged ones set aside. */
export class WorkerFolder {
  /** Lasts across restarts. The catalog places shards by it. */
  readonly id: string;
  private readonly path: string;
  private readonly shardsPath: string;
  private readonly foundAtStart: Set<string>;

  private constructor(path: string, id: string, shards: string[]) {
    this.foundAtStart = new Set(shards);
    this.path = path;
    this.shardsPath = join(path, 'shards');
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
      await writeDurably(file, `${JSON.stringify(identity)}\n`);
    }
    await rm(join(path, 'drafts'), { recursive: true, force: true });
    await mkdir(join(path, 'drafts'));
    return new WorkerFolder(path, identity.id, await readdir(shardsPath));
  }

  pathOf(shard: string): string {
    return join(this.shardsPath, shard);
  }

  shards(): Promise<string[]> {
    return readdir(this.shardsPath);
  }

  /** Removes a shard's files if an earlier process left them. True if it did. */
  async forgetEarlier(shard: string): Promise<boolean> {
    if (!this.foundAtStart.has(shard)) return false;
    await this.remove(shard);
    return this.foundAtStart.delete(shard);
  }

  /** A new name in a folder that is emptied at each start. */
  draftPath(): string {
    return join(this.path, 'drafts', newId());
  }

  /** Makes a whole copy the shard's files, in the place of any that it has. */
  async install(draft: string, shard: string): Promise<void> {
    await this.remove(shard);
    await rename(draft, this.pathOf(shard));
    await this.sync(shard);
  }

  /** Makes the names of a new shard's files last. */
  async sync(shard: string): Promise<void> {
    await syncFolder(this.pathOf(shard));
    await syncFolder(this.shardsPath);
  }

  /** In one step, so that a crash cannot leave half a shard. */
  async remove(shard: string): Promise<void> {
    const waste = this.draftPath();
    await rename(this.pathOf(shard), waste).catch(unlessAbsent);
    await rm(waste, { recursive: true, force: true });
  }

  /** Resolves to where the files are now. */
  async setAside(shard: string): Promise<string> {
    const place = join(this.path, 'damaged', `${shard}.${Date.now()}`);
    await mkdir(join(this.path, 'damaged'), { recursive: true });
    await rename(this.pathOf(shard), place);
    return place;
  }

  async lastSetAside(shard: string): Promise<string | undefined> {
    const names = (await readdir(join(this.path, 'damaged')).catch(unlessAbsent)) ?? [];
    const last = names.sort().findLast((name) => name.startsWith(`${shard}.`));
    return last && join(this.path, 'damaged', last);
  }

  /** Free bytes beyond the reserve. */
  async room(): Promise<number> {
    const { bavail, blocks, bsize } = await statfs(this.path);
    return Math.max(0, bavail * bsize - Math.min(RESERVE_BYTES, (blocks * bsize) / 20));
  }
}

function unlessAbsent(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
  return undefined;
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
