import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { median } from '../comparison.js';
import { RunningServer, SHOAL } from '../running-server.js';
import { makeDump, type MadeDump } from './made-dump.js';
import { watchMemory } from './memory.js';

export interface DumpBenchOptions {
  /** Dumps in UTF-8 and bzip2, whose pages are copied. */
  sources: string[];
  /** The megabytes of XML to import, each into a fresh server. */
  sizes: number[];
  cache: string;
  scratch: string;
}

interface Imported {
  seconds: number;
  peakBytes: number;
  /** The milliseconds of each search during the import, and of as many after it. */
  during: number[];
  after: number[];
}

const QUERIES = ['moon landing', 'roman empire', 'history of science', 'storia della città', 'atomic number'];
const SEARCH_PAUSE_MS = 200;
const SEARCHES_AFTER = 50;

async function unpackSeconds(path: string): Promise<number> {
  const started = performance.now();
  const ended = await once(spawn('bzip2', ['-dc', path], { stdio: ['ignore', 'ignore', 'inherit'] }), 'close');
  if (ended[0] !== 0) throw new Error(`bzip2 cannot unpack ${path}`);
  return (performance.now() - started) / 1000;
}

async function timeSearch(server: RunningServer, turn: number): Promise<number> {
  const started = performance.now();
  await server.call('/v1/fts', { collection: 'wiki', query: QUERIES[turn % QUERIES.length], limit: 10 });
  return performance.now() - started;
}

async function hasStoredPages(server: RunningServer): Promise<boolean> {
  const { jobs } = await server.call<{ jobs: { progress: { imported?: number } }[] }>('/v1/jobs');
  return jobs.some(({ progress }) => progress.imported);
}

/** Through the command, from its start until it ends, by when every page is found by keyword. */
async function importDump(server: RunningServer, dump: MadeDump): Promise<Imported> {
  const args = [SHOAL, 'import-wiki', 'wiki', dump.path, '--server', server.url, '--json'];
  const started = performance.now();
  let seconds: number | undefined;
  const command = promisify(execFile)(process.execPath, args);
  const ended = (): number => (seconds = (performance.now() - started) / 1000);
  command.then(ended, ended);
  const peak = watchMemory();
  const during: number[] = [];
  for (let searchable = false; seconds === undefined; await sleep(SEARCH_PAUSE_MS)) {
    searchable ||= await hasStoredPages(server);
    if (searchable) during.push(await timeSearch(server, during.length));
  }
  const peakBytes = peak();

  const { imported, skipped } = JSON.parse((await command).stdout) as { imported: number; skipped: number };
  if (imported + skipped !== dump.pages) throw new Error(`${imported + skipped} of ${dump.pages} pages are counted`);
  const found = await server.call<{ results: unknown[] }>('/v1/fts', { collection: 'wiki', query: dump.lastWord });
  if (found.results.length === 0) throw new Error('the last pages are not found');
  const after: number[] = [];
  while (after.length < SEARCHES_AFTER) after.push(await timeSearch(server, after.length));
  return { seconds, peakBytes, during, after };
}

function describeSearches(times: number[]): string {
  const slow = times.toSorted((a, b) => a - b)[Math.floor(0.95 * times.length)];
  return times.length === 0 ? 'none' : `median ${median(times).toFixed(1)} ms, p95 ${slow.toFixed(1)} ms`;
}

/** Imports a multistream dump of each size, beside `bzip2 -dc` alone on the same file. */
export async function benchDumps({ sources, sizes, cache, scratch }: DumpBenchOptions): Promise<void> {
  for (const megabytes of sizes) {
    const dump = await makeDump(sources, megabytes, cache);
    const alone = await unpackSeconds(dump.path);
    const { seconds, peakBytes, during, after } = await RunningServer.use(
      { scratch, flags: [], embedding: false },
      (server) => importDump(server, dump),
    );
    const speed = (time: number): string => `${(dump.xmlBytes / 1e6 / time).toFixed(1)} MB/s`;
    const lines = [
      `\nimport of ${Math.round(dump.xmlBytes / 1e6)} MB of XML, ${dump.pages.toLocaleString('en')} pages`,
      `  Shoal ${speed(seconds)} (${Math.round(dump.pages / seconds)} pages/s), bzip2 -dc ${speed(alone)}`,
      `  ratio ${(alone / seconds).toFixed(2)}, higher is better`,
      `  peak memory of the server's processes and the command, mapped files aside: ${Math.round(peakBytes / 1e6)} MB`,
      `  keyword searches meanwhile: ${describeSearches(during)}; afterwards: ${describeSearches(after)}`,
    ];
    console.log(lines.join('\n'));
  }
}
