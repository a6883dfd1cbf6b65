// Prints the bytes that searching a shard by one algorithm adds to a fresh process. LMDB's mapped pages are left out:
// they are the system's file cache, which it takes back when it needs to.
import { existsSync, readFileSync } from 'node:fs';
import type { VectorAlgorithm } from '@shoal/core';
import { createFaissLock, loadFaiss } from '@shoal/vector';
import { clusteredVectors, rowsOf } from './data.js';
import { SearchedShard } from './shard.js';

const STATUS = '/proc/self/status';

function resident(): number {
  gc?.();
  const kilobytes = existsSync(STATUS) ? /RssAnon:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))?.[1] : undefined;
  return kilobytes ? 1024 * Number(kilobytes) : process.memoryUsage.rss();
}

const [folder, addon, algorithm] = process.argv.slice(2);
const queries = rowsOf(clusteredVectors(20));
const shard = new SearchedShard(folder, loadFaiss(addon, createFaissLock()));
shard.stateOf('flat');
const before = resident();
shard.searchAll(queries, algorithm as VectorAlgorithm);
console.log(resident() - before);
await shard.close();
