import { existsSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import {
  checkFormat,
  defaultWorkers,
  FORMAT_VERSIONS,
  messageOf,
  ShoalError,
  syncFolder,
  writeDurably,
  type Settings,
} from '@shoal/core';
import { FolderHeldError, type FolderLock, lockFolder } from '../folder-lock.js';

const STAMP = 'shoal.json';
const WORKER_STAMP = 'worker.json';
const PARTS = ['nats', 'workers', 'spool', 'reserve'];

/** A data folder that this process holds. */
export class DataFolder {
  readonly nats: string;
  readonly spool: string;

  private constructor(
    readonly path: string,
    readonly workers: number,
    readonly lock: FolderLock,
  ) {
    this.nats = join(path, 'nats');
    this.spool = join(path, 'spool');
  }

  /** Creates the folder if need be. Every refusal is one line for the user. */
  static async open({ data, workers, replicas }: Pick<Settings, 'data' | 'workers' | 'replicas'>): Promise<DataFolder> {
    const path = resolve(data);
    const lock = await hold(path);
    try {
      const present = await workersOf(path);
      if (workers !== undefined && workers < present) {
        throw new ShoalError(
          'invalid',
          `${path} has ${present} workers, and running ${workers} would lose the shards of the others: ` +
            `leave out --workers, or ask for ${present} or more`,
        );
      }
      return new DataFolder(path, workers ?? (present || defaultWorkers(replicas)), lock);
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  /** Numbered from 1. */
  worker(number: number): string {
    return join(this.path, 'workers', String(number));
  }

  /** Commits the folder to its number of workers. The stamp is on disk before anything that it describes. */
  async layOut(): Promise<void> {
    const stamp = { format: FORMAT_VERSIONS['data folder'], workers: this.workers };
    await writeDurably(join(this.path, STAMP), `${JSON.stringify(stamp)}\n`);
    await mkdir(this.nats, { recursive: true, mode: 0o700 });
    await mkdir(this.spool, { recursive: true });
    for (let number = 1; number <= this.workers; number++) await mkdir(this.worker(number), { recursive: true });
    await syncFolder(join(this.path, 'workers'));
    await syncFolder(this.path);
  }
}

/** Holds the folder of a `shoal worker` until the process ends. */
export async function holdWorkerFolder(path: string): Promise<void> {
  const has = (name: string): boolean => existsSync(join(path, name));
  const refuse = (why: string): ShoalError => new ShoalError('invalid', `${path} ${why}: choose another with --data`);
  if (has(STAMP)) throw refuse('is the data folder of `shoal serve`, and a worker needs a folder of its own');
  // Drafts are removed at every start, so a folder of that name must be our own.
  if (has('drafts') && !has('shards')) throw refuse('holds "drafts", and is not a worker\'s folder');
  await hold(path);
}

/** A spool is emptied at start, so each coordinator under `path` holds a numbered folder until its process ends. */
export async function holdSpoolFolder(path: string): Promise<string> {
  for (let number = 1; ; number++) {
    const folder = join(path, 'coordinators', String(number));
    try {
      await mkdir(path, { recursive: true });
      await lockFolder(folder);
      return join(folder, 'spool');
    } catch (error) {
      if (!(error instanceof FolderHeldError)) throw new ShoalError('invalid', refusal(path, error), { cause: error });
    }
  }
}

async function hold(path: string): Promise<FolderLock> {
  try {
    await mkdir(path, { recursive: true });
    return await lockFolder(path);
  } catch (error) {
    throw new ShoalError('invalid', refusal(path, error), { cause: error });
  }
}

function refusal(path: string, error: unknown): string {
  if (error instanceof FolderHeldError) {
    return `the data folder ${path} is in use by another Shoal server (process ${error.pid}): stop it, or choose another with --data`;
  }
  const { code, path: failed } = error as NodeJS.ErrnoException;
  if (code === 'EEXIST' && failed === path) {
    return (
      `${path} is a file, and Shoal keeps its data in a folder: choose one with --data. ` +
      'If it is an MDDB database, export each collection from MDDB as NDJSON, and send that to /v1/import (see docs/mddb-compatibility.md)'
    );
  }
  return `the data folder ${path} cannot be written to (${messageOf(error)}): choose another with --data`;
}

/** 0 for a new folder. */
async function workersOf(path: string): Promise<number> {
  const file = join(path, STAMP);
  if (!existsSync(file)) {
    if (existsSync(join(path, WORKER_STAMP))) {
      throw new ShoalError('invalid', `${path} is the folder of a \`shoal worker\`: choose another with --data`);
    }
    // The spool is emptied at every start, so a folder of that name must be our own.
    const foreign = PARTS.find((part) => existsSync(join(path, part)));
    if (!foreign) return 0;
    throw new ShoalError(
      'invalid',
      `${path} holds "${foreign}" but no ${STAMP}, so it is not Shoal's data folder: choose another with --data`,
    );
  }
  const { format, workers } = parseStamp(await readFile(file, 'utf8'));
  checkFormat('data folder', format, file);
  if (typeof workers === 'number' && Number.isInteger(workers) && workers > 0) return workers;
  throw new ShoalError('damaged', `${file} has no valid number of workers`);
}

function parseStamp(text: string): Record<string, unknown> {
  try {
    return { ...(JSON.parse(text) as object) };
  } catch {
    return {};
  }
}
