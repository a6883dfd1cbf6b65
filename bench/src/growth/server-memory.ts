import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bytesOf, processesOf } from '../process-tree.js';
import { showFigure } from '../report/table.js';
import type { RunningServer } from '../running-server.js';

const MOST_WAIT_MS = 60_000;

/** Megabytes, by the role of the process. */
export type Megabytes = Map<string, number>;

/** Resident or swapped out, without mapped files. */
export function residentOf(server: RunningServer): Megabytes {
  return new Map(Array.from(processesOf(server.pid), ([role, pid]) => [role, bytesOf(pid) / 1e6]));
}

export function totalOf(megabytes: Megabytes): number {
  return [...megabytes.values()].reduce((sum, each) => sum + each, 0);
}

export function showGrowth(before: Megabytes, after: Megabytes): string {
  return Array.from(
    after,
    ([role, each]) => `${role} ${showFigure(before.get(role) ?? 0)} to ${showFigure(each)}`,
  ).join(', ');
}

/** The variables that a server must be started with for `heapsOf` to work with the same folder. */
export function heapProbe(folder: string): NodeJS.ProcessEnv {
  const probe = new URL('./heap-probe.js', import.meta.url).href;
  return { BENCH_HEAP_FOLDER: folder, NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --import=${probe}` };
}

/** What is alive on the JavaScript heaps of all the threads of each Node process. */
export async function heapsOf(server: RunningServer, folder: string): Promise<Megabytes> {
  const heaps: Megabytes = new Map();
  for (const [role, pid] of processesOf(server.pid)) {
    if (role === 'nats') continue;
    const file = join(folder, String(pid));
    process.kill(pid, 'SIGUSR2');
    for (const asked = performance.now(); !existsSync(file); await sleep(20))
      if (performance.now() - asked > MOST_WAIT_MS) throw new Error(`${role} did not tell the size of its heap`);
    heaps.set(role, Number(readFileSync(file, 'utf8')) / 1e6);
    rmSync(file);
  }
  return heaps;
}
