// Builds one index as a worker's index thread does, and posts the seconds that it took.
import { constants, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import type { IndexSpec } from '@shoal/core';
import { buildShardIndex } from '@shoal/shard';
import { loadFaiss } from '@shoal/vector';

export interface BuildOrder {
  folder: string;
  spec: IndexSpec;
  addon: string;
  lock: SharedArrayBuffer;
}

const { folder, spec, addon, lock } = workerData as BuildOrder;
// Only on Linux has each thread a priority of its own.
if (process.platform === 'linux') setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
const faiss = loadFaiss(addon, lock);
const started = performance.now();
await buildShardIndex(folder, spec, { faiss, cancelled: () => false });
parentPort?.postMessage((performance.now() - started) / 1000);
