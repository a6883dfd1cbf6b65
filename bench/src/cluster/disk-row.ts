import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { AddRound } from '../comparison.js';
import { showFigure } from '../report/table.js';
import type { BenchDocument } from '../running-server.js';

/** As `du` counts: the blocks that are allocated, so neither a sparse file's holes nor less than a block. */
function allocatedMegabytes(path: string): number {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  const inside = stats?.isDirectory() ? readdirSync(path) : [];
  return inside.reduce((sum, name) => sum + allocatedMegabytes(join(path, name)), (512 * (stats?.blocks ?? 0)) / 1e6);
}

/** Needs the data folder of a server that holds these documents alone, and has settled. */
export function compareDisk(data: string, documents: BenchDocument[], add: AddRound): void {
  const [whole, shards, nats] = ['.', 'workers', 'nats'].map((part) => allocatedMegabytes(join(data, part)));
  const [inShards, inNats, rest] = [shards, nats, whole - shards - nats].map(showFigure);
  const row = {
    work: 'the whole data folder as allocated on disk, after merging, without vectors',
    peer: 'the text in UTF-8',
    note: `shards ${inShards} MB, NATS ${inNats} MB, and ${rest} MB besides, mostly the reserve for a full disk`,
  };
  const text = documents.reduce((sum, { content }) => sum + Buffer.byteLength(content), 0) / 1e6;
  add({ ...row, unit: 'MB', better: 'lower', target: 'disk' }, whole, text);
}
