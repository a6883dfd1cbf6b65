// An index's file, little-endian:
//
//   structure    faiss's own serialisation, or the codes of src/quantised
//   columns      of f64: each row's entry, each row's owner, each row's node, each node's key
//   a byte       for each node, 1 where it holds a document's vector as it is. Older formats lack these
//   description  sealed, as in @shoal/core. It holds the CRC-32 of all that comes before it
//   u32          the description's length
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { METRICS, VECTOR_ALGORITHMS, seal, unseal, type IndexSpec } from '@shoal/core';
import type { Faiss } from '../faiss/faiss.js';
import { RowTable, type Position } from '../row-table.js';
import type { VectorSource } from '../types.js';
import type { Design } from './design.js';
import { checksumOf, readFully } from './file-reads.js';
import { readStructure } from './kinds.js';
import { NodeTable } from './node-table.js';
import { runAtOnce, type Steps } from './steps.js';
import type { Structure } from './structure.js';

const LENGTH_BYTES = 4;
const LONGEST_DESCRIPTION = 4096;
const UNFINISHED = '.unfinished';

export interface SavedIndex {
  design: Design;
  structure: Structure;
  rows: RowTable;
  nodes: NodeTable;
}

interface Description extends Position {
  design: Design;
  rows: number;
  nodes: number;
  structureBytes: number;
  marksVerbatim?: true;
  checksum: number;
}

/** A file as it was found, before its body was checked. */
export interface IndexFile extends Description {
  path: string;
  /** Changes whenever the file is replaced. */
  identity: string;
  bytes: number;
}

export function indexName({ metric, algorithm }: IndexSpec): string {
  return `${metric}.${algorithm}`;
}

/** The indexes that have a file in the folder. */
export function savedSpecs(folder: string): IndexSpec[] {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return VECTOR_ALGORITHMS.filter((algorithm) => algorithm !== 'flat')
    .flatMap((algorithm) => METRICS.map((metric) => ({ algorithm, metric })))
    .filter((spec) => names.includes(indexName(spec)));
}

function identityOf({ ino, size, mtimeMs }: fs.Stats): string {
  return `${ino}:${size}:${mtimeMs}`;
}

/** Undefined when there is no such file. */
export function fileIdentity(path: string): string | undefined {
  try {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    return stats && identityOf(stats);
  } catch {
    return undefined;
  }
}

/** Deletes what builds left behind when their process was killed, and the indexes of vectors that were replaced. */
export function clearFolder(folder: string, source: VectorSource): void {
  for (const name of fs.readdirSync(folder)) {
    const path = join(folder, name);
    if (name.endsWith(UNFINISHED) || !describeFile(path, source)) fs.rmSync(path, { force: true });
  }
}

/** Replaces the file atomically. It is not synced: after a power cut the checksum fails, and it is built again. */
export function saveIndex(path: string, { design, structure, rows, nodes }: SavedIndex): void {
  const unfinished = `${path}.${randomUUID()}${UNFINISHED}`;
  try {
    structure.write(unfinished);
    const file = fs.openSync(unfinished, fs.constants.O_RDWR | fs.constants.O_APPEND);
    try {
      const structureBytes = fs.fstatSync(file).size;
      for (const column of [...rows.columns(), ...nodes.columns()]) fs.writeFileSync(file, column);
      const checksum = runAtOnce(checksumOf(file, fs.fstatSync(file).size));
      const { lastEntry, lastRemoval } = rows;
      const counts = { rows: rows.count, nodes: nodes.count, structureBytes };
      const description: Description = { design, lastEntry, lastRemoval, ...counts, marksVerbatim: true, checksum };
      const sealed = seal('vector index', description);
      fs.writeFileSync(file, Buffer.concat([sealed, new Uint8Array(Uint32Array.of(sealed.length).buffer)]));
    } finally {
      fs.closeSync(file);
    }
    fs.renameSync(unfinished, path);
  } finally {
    fs.rmSync(unfinished, { force: true });
  }
}

/**
 * Undefined unless the file is one of the source's vectors. An index is a cache, so one that is damaged or in another
 * format, even a later one, is as good as none.
 */
export function describeFile(path: string, { dimensions, generation }: VectorSource): IndexFile | undefined {
  let file: number | undefined;
  try {
    file = fs.openSync(path, 'r');
    const stats = fs.fstatSync(file);
    const end = Buffer.alloc(Math.min(stats.size, LONGEST_DESCRIPTION));
    runAtOnce(readFully(file, end, stats.size - end.length));
    const length = end.readUInt32LE(end.length - LENGTH_BYTES);
    const description = unseal<Description>('vector index', end.subarray(-LENGTH_BYTES - length, -LENGTH_BYTES), path);
    const { design } = description;
    if (design.dimensions !== dimensions || design.generation !== generation) return undefined;
    if (!path.endsWith(indexName(design))) return undefined;
    return { ...description, path, identity: identityOf(stats), bytes: stats.size };
  } catch {
    return undefined;
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}

/** Whether it was built from a newer snapshot, so that it may lack what this one still has. */
export function isAhead(file: IndexFile, source: VectorSource): boolean {
  return file.lastEntry > source.lastEntry || file.lastRemoval > source.lastRemoval;
}

/** Undefined when the file is not whole, or was replaced meanwhile. Release the structure after use. */
export function* loadIndex(
  found: IndexFile,
  faiss: Faiss | undefined,
  inBackground: boolean,
): Steps<SavedIndex | undefined> {
  const { path, design, structureBytes } = found;
  let file: number | undefined;
  try {
    file = fs.openSync(path, 'r');
    const columns = [found.rows, found.rows, found.rows, found.nodes].map((length) => new Float64Array(length));
    let at = structureBytes;
    const verbatim = new Uint8Array(found.nodes);
    for (const column of found.marksVerbatim ? [...columns, verbatim] : columns) {
      yield* readFully(file, column, at);
      at += column.byteLength;
    }
    if ((yield* checksumOf(file, at)) !== found.checksum) return undefined;
    const structure = yield* readStructure(design, { path, file, count: found.nodes, inBackground }, faiss);
    // faiss opens the file by name, and a build may have replaced it since the columns were read.
    if (fileIdentity(path) === found.identity && structure.count === found.nodes) {
      const rows = new RowTable(found, columns[0], columns[1]);
      return { design, structure, rows, nodes: new NodeTable(columns[2], columns[3], verbatim) };
    }
    structure.release();
    return undefined;
  } catch {
    // Whatever keeps the file from being read, a build replaces it or reports why it cannot.
    return undefined;
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}
