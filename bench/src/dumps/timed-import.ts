import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { timeOpenLoop } from '../open-loop.js';
import { SHOAL, type RunningServer } from '../running-server.js';
import type { MadeDump } from './made-dump.js';
import { watchMemory } from './memory.js';

export interface TimedImport {
  seconds: number;
  peakBytes: number;
  /** The milliseconds of each search during the import, and once the server is idle after it. */
  during: number[];
  idle: number[];
}

/** Few, since each brings ten whole articles and its CPU time counts against the import. */
export const SEARCHES_PER_SECOND = 10;
const IDLE_MS = 20_000;
const POLL_MS = 200;

/** Through the command, from its start until it ends, by when every page is found by keyword. */
export async function timeImport(server: RunningServer, dump: MadeDump, queries: string[]): Promise<TimedImport> {
  const search = (query: string): Promise<{ results: unknown[] }> =>
    server.call('/v1/fts', { collection: 'wiki', query, limit: 10 });
  const searchUntil = (end: Promise<unknown>): Promise<number[]> =>
    timeOpenLoop(SEARCHES_PER_SECOND, end, (turn) => search(queries[turn % queries.length]));

  const args = [SHOAL, 'import-wiki', 'wiki', dump.path, '--server', server.url, '--json'];
  const started = performance.now();
  const command = promisify(execFile)(process.execPath, args).then(({ stdout }) => ({
    seconds: (performance.now() - started) / 1000,
    counts: JSON.parse(stdout) as { imported: number; skipped: number },
  }));
  const peak = watchMemory();
  while (!(await hasStoredPages(server))) await Promise.race([command, sleep(POLL_MS)]);
  // A server's first search loads its code, with or without an import.
  await search(dump.lastWord);
  const during = await searchUntil(command);
  const peakBytes = peak();

  const { seconds, counts } = await command;
  const pages = counts.imported + counts.skipped;
  if (pages !== dump.pages) throw new Error(`${pages} of ${dump.pages} pages are counted`);
  if ((await search(dump.lastWord)).results.length === 0) throw new Error('the last pages are not found');
  await server.settle();
  const idle = await searchUntil(sleep(Math.min(IDLE_MS, 1000 * seconds)));
  return { seconds, peakBytes, during, idle };
}

async function hasStoredPages(server: RunningServer): Promise<boolean> {
  const { jobs } = await server.call<{ jobs: { progress: { imported?: number } }[] }>('/v1/jobs');
  return jobs.some(({ progress }) => progress.imported);
}
