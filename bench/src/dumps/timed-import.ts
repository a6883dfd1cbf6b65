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
}

export interface SearchedImport extends TimedImport {
  /** The milliseconds of each search during the import, and once the server is idle after it. */
  during: number[];
  idle: number[];
}

/** Few, since each brings ten whole articles. */
export const SEARCHES_PER_SECOND = 10;
const IDLE_MS = 20_000;
const POLL_MS = 200;

function search(server: RunningServer, query: string): Promise<{ results: unknown[] }> {
  return server.call('/v1/fts', { collection: 'wiki', query, limit: 10 });
}

/** Through the command, from its start until it ends, by when every page is found by keyword. */
export async function timeImport(server: RunningServer, dump: MadeDump): Promise<TimedImport> {
  const args = [SHOAL, 'import-wiki', 'wiki', dump.path, '--server', server.url, '--json'];
  const started = performance.now();
  const command = promisify(execFile)(process.execPath, args);
  const peak = watchMemory();
  const { stdout } = await command;
  const timed = { seconds: (performance.now() - started) / 1000, peakBytes: peak() };

  const { imported, skipped } = JSON.parse(stdout) as { imported: number; skipped: number };
  if (imported + skipped !== dump.pages) throw new Error(`${imported + skipped} of ${dump.pages} pages are counted`);
  if ((await search(server, dump.lastWord)).results.length === 0) throw new Error('the last pages are not found');
  return timed;
}

/** The same, while the collection is searched. */
export async function searchDuringImport(
  server: RunningServer,
  dump: MadeDump,
  queries: string[],
): Promise<SearchedImport> {
  const searchUntil = (end: Promise<unknown>): Promise<number[]> =>
    timeOpenLoop(SEARCHES_PER_SECOND, end, (turn) => search(server, queries[turn % queries.length]));
  const importing = timeImport(server, dump);
  while (!(await hasStoredPages(server))) await Promise.race([importing, sleep(POLL_MS)]);
  // A server's first search loads its code, with or without an import.
  await search(server, dump.lastWord);
  const during = await searchUntil(importing);
  const timed = await importing;
  await server.settle();
  return { ...timed, during, idle: await searchUntil(sleep(Math.min(IDLE_MS, 1000 * timed.seconds))) };
}

async function hasStoredPages(server: RunningServer): Promise<boolean> {
  const { jobs } = await server.call<{ jobs: { progress: { imported?: number } }[] }>('/v1/jobs');
  return jobs.some(({ progress }) => progress.imported);
}
