import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { clusteredVectors, DIMENSIONS, K, rowsOf } from './data.js';

export const QUERIES = 1000;

/** The vectors of a benchmark, in memory and as files for the peers. */
export interface VectorSet {
  base: Float32Array[];
  queries: Float32Array[];
  /** Named by a digest of the vectors, so that whatever is built from them may be kept in it. */
  folder: string;
  /** What a peer's script is started with: the two files, the dimensions and k. */
  peerArguments: (string | number)[];
}

/** Has `write` make a file unless it is there. A run that is stopped leaves no part of one under its name. */
export async function keepFile(path: string, write: (path: string) => Promise<void>): Promise<string> {
  if (existsSync(path)) return path;
  const unfinished = `${path}.${process.pid}`;
  await write(unfinished);
  await rename(unfinished, path);
  return path;
}

export async function vectorSet(cache: string, count: number): Promise<VectorSet> {
  const vectors = clusteredVectors(count + QUERIES);
  const queries = vectors.subarray(0, QUERIES * DIMENSIONS);
  const base = vectors.subarray(queries.length);
  const folder = join(cache, 'vectors', `${count}-${createHash('sha256').update(vectors).digest('hex').slice(0, 12)}`);
  await mkdir(folder, { recursive: true });
  const files = [
    await keepFile(join(folder, 'base.f32'), (path) => writeFile(path, base)),
    await keepFile(join(folder, 'queries.f32'), (path) => writeFile(path, queries)),
  ];
  return { base: rowsOf(base), queries: rowsOf(queries), folder, peerArguments: [...files, DIMENSIONS, K] };
}
