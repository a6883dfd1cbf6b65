import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, type Stats } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { ShoalError, messageOf } from '@shoal/core';
import { note } from '../../terminal.js';

export interface DumpFile {
  name: string;
  /** Undefined for a pipe, which can be read only once. */
  size: number | undefined;
  /** Changes when the file does. */
  fingerprint: string;
  read(offset: number): Readable;
}

const STANDARD_INPUT = '-';
const HEAD_BYTES = 64 * 1024;
/** Wikimedia publishes one beside each multistream file, so a wildcard picks them up. */
const STREAM_INDEX = /multistream-index\d*\.txt/;

/** In the dump's order. It refuses a file that cannot be read before anything is sent. */
export async function openDumpFiles(paths: string[]): Promise<DumpFile[]> {
  const dumps = [...new Set(paths)].filter((path) => !STREAM_INDEX.test(basename(path)));
  if (dumps.length === 0) throw new ShoalError('invalid', `${paths[0]} is a dump's index: name the dump itself`);
  const indexes = paths.filter((path) => !dumps.includes(path));
  if (indexes.length > 0) note(`Leaving out the indexes, which hold no pages: ${indexes[0]} and any like it.`);
  const files: DumpFile[] = [];
  for (const path of inDumpOrder(dumps)) files.push(await openDumpFile(path));
  return files;
}

/** A shell puts part 10 before part 2. So names that differ only in their numbers go by those, and others as given. */
function inDumpOrder(paths: string[]): string[] {
  const patterns = new Set(paths.map((path) => path.replace(/\d+/g, '0')));
  return patterns.size > 1 ? paths : paths.toSorted((a, b) => a.localeCompare(b, 'en', { numeric: true }));
}

async function openDumpFile(path: string): Promise<DumpFile> {
  const pipe = { size: undefined, fingerprint: randomUUID() };
  if (path === STANDARD_INPUT) return { ...pipe, name: 'standard input', read: () => process.stdin };
  const name = basename(path);
  const stats = await readableStats(path);
  if (stats.isDirectory()) throw new ShoalError('invalid', `${path} is a folder: name the dump's files in it`);
  if (!stats.isFile()) return { ...pipe, name, read: () => createReadStream(path) };
  const head = await buffer(createReadStream(path, { end: HEAD_BYTES - 1 }));
  return {
    name,
    size: stats.size,
    fingerprint: createHash('sha256').update(`${stats.size} ${stats.mtimeMs} `).update(head).digest('hex'),
    read: (start) => createReadStream(path, { start, highWaterMark: 256 * 1024 }),
  };
}

async function readableStats(path: string): Promise<Stats> {
  try {
    await access(path, constants.R_OK);
    return await stat(path);
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new ShoalError('invalid', `${path} cannot be read: ${reason}`);
  }
}
