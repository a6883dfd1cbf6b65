// A graph's file, little-endian:
//
//   index    faiss's own serialisation
//   columns  of f64: each row's entry, each row's owner, each row's node, each node's key
//   footer   f64 rows, f64 nodes, f64 last entry, f64 last removal, u32 dimensions, u32 format version,
//            8 bytes of magic, u32 CRC-32 of all that comes before it
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { FORMAT_VERSIONS, type Metric } from '@shoal/core';
import type { Faiss } from '../faiss/faiss.js';
import type { Hnsw } from '../faiss/hnsw.js';
import { RowTable, type Position } from '../row-table.js';
import { NodeTable } from './node-table.js';

const MAGIC = 'shoalhns';
const AT = { rows: 0, nodes: 8, lastEntry: 16, lastRemoval: 24, dimensions: 32, version: 36, magic: 40, checksum: 48 };
const FOOTER_BYTES = 52;
const READ_BYTES = 1 << 18;
const UNFINISHED = '.unfinished';

export interface SavedGraph {
  hnsw: Hnsw;
  rows: RowTable;
  nodes: NodeTable;
}

/** Why a file cannot be used. `ahead`: it was built from a newer snapshot, so it may lack what this one still has. */
export type Refusal = 'missing' | 'unusable' | 'ahead';

export function graphPath(folder: string, metric: Metric): string {
  return join(folder, `${metric}.hnsw`);
}

function identityOf({ ino, size, mtimeMs }: fs.Stats): string {
  return `${ino}:${size}:${mtimeMs}`;
}

/** Changes whenever the file is replaced. Undefined when there is none. */
export function fileIdentity(path: string): string | undefined {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  return stats && identityOf(stats);
}

function readFully(file: number, into: Uint8Array, position: number): void {
  for (let done = 0; done < into.length;) {
    const read = fs.readSync(file, into, done, Math.min(into.length - done, READ_BYTES), position + done);
    if (read === 0) throw new Error('the file of a graph ends early');
    done += read;
  }
}

function checksumOf(file: number, bytes: number): number {
  const buffer = Buffer.allocUnsafe(Math.min(bytes, READ_BYTES));
  let checksum = 0;
  for (let position = 0; position < bytes; position += buffer.length) {
    const part = buffer.subarray(0, Math.min(buffer.length, bytes - position));
    readFully(file, part, position);
    checksum = crc32(part, checksum);
  }
  return checksum;
}

/** Deletes what builds left behind when their process was killed. */
export function removeUnfinished(path: string): void {
  for (const name of fs.readdirSync(dirname(path))) {
    if (name.startsWith(basename(path)) && name.endsWith(UNFINISHED))
      fs.rmSync(join(dirname(path), name), { force: true });
  }
}

/** Replaces the file atomically. It is not synced: after a power cut the checksum fails, and it is built again. */
export function saveGraph(path: string, { hnsw, rows, nodes }: SavedGraph): void {
  const footer = Buffer.alloc(AT.checksum);
  footer.writeDoubleLE(rows.count, AT.rows);
  footer.writeDoubleLE(nodes.count, AT.nodes);
  footer.writeDoubleLE(rows.lastEntry, AT.lastEntry);
  footer.writeDoubleLE(rows.lastRemoval, AT.lastRemoval);
  footer.writeUInt32LE(hnsw.dimensions, AT.dimensions);
  footer.writeUInt32LE(FORMAT_VERSIONS['vector index'], AT.version);
  footer.write(MAGIC, AT.magic, 'latin1');

  const unfinished = `${path}.${randomUUID()}${UNFINISHED}`;
  try {
    hnsw.write(unfinished);
    const file = fs.openSync(unfinished, fs.constants.O_RDWR | fs.constants.O_APPEND);
    try {
      for (const column of [...rows.columns(), ...nodes.columns()]) fs.writeFileSync(file, column);
      fs.writeFileSync(file, footer);
      const checksum = Buffer.alloc(FOOTER_BYTES - AT.checksum);
      checksum.writeUInt32LE(checksumOf(file, fs.fstatSync(file).size));
      fs.writeFileSync(file, checksum);
    } finally {
      fs.closeSync(file);
    }
    fs.renameSync(unfinished, path);
  } finally {
    fs.rmSync(unfinished, { force: true });
  }
}

type Snapshot = Position & { dimensions: number };

function readTables(file: number, size: number, snapshot: Snapshot): Omit<SavedGraph, 'hnsw'> | Refusal {
  if (size < FOOTER_BYTES) return 'unusable';
  const footer = Buffer.alloc(FOOTER_BYTES);
  const footerAt = size - FOOTER_BYTES;
  readFully(file, footer, footerAt);
  // A graph is a cache, so one in another format, even a later one, is simply built again.
  if (footer.toString('latin1', AT.magic, AT.checksum) !== MAGIC) return 'unusable';
  if (footer.readUInt32LE(AT.version) !== FORMAT_VERSIONS['vector index']) return 'unusable';
  if (footer.readUInt32LE(AT.dimensions) !== snapshot.dimensions) return 'unusable';
  const position = { lastEntry: footer.readDoubleLE(AT.lastEntry), lastRemoval: footer.readDoubleLE(AT.lastRemoval) };
  if (position.lastEntry > snapshot.lastEntry || position.lastRemoval > snapshot.lastRemoval) return 'ahead';
  if (checksumOf(file, footerAt + AT.checksum) !== footer.readUInt32LE(AT.checksum)) return 'unusable';
  const rows = footer.readDoubleLE(AT.rows);
  const lengths = [rows, rows, rows, footer.readDoubleLE(AT.nodes)];
  const columns = lengths.map((length) => new Float64Array(length));
  let at = footerAt;
  for (const column of columns.toReversed()) readFully(file, new Uint8Array(column.buffer), (at -= column.byteLength));
  return { rows: new RowTable(position, columns[0], columns[1]), nodes: new NodeTable(columns[2], columns[3]) };
}

/** The graph that is saved at `path`, if it is whole and can serve the snapshot. Release its index after use. */
export function loadGraph(path: string, faiss: Faiss, snapshot: Snapshot): SavedGraph | Refusal {
  let file: number | undefined;
  try {
    file = fs.openSync(path, 'r');
    const stats = fs.fstatSync(file);
    const tables = readTables(file, stats.size, snapshot);
    if (typeof tables === 'string') return tables;
    const hnsw = faiss.readHnsw(path);
    // faiss opens the file by name, and a build may have replaced it since the tables were read.
    if (fileIdentity(path) === identityOf(stats) && hnsw.count === tables.nodes.count) return { hnsw, ...tables };
    hnsw.release();
    return 'unusable';
  } catch {
    // Whatever keeps the file from being read, a build replaces it or reports why it cannot.
    return file === undefined ? 'missing' : 'unusable';
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}
