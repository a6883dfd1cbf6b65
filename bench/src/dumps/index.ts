import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { median, percentile, type Comparison } from '../comparison.js';
import { RunningServer } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { makeDump, type MadeDump } from './made-dump.js';
import {
  SEARCHES_PER_SECOND,
  searchDuringImport,
  timeImport,
  type SearchedImport,
  type TimedImport,
} from './timed-import.js';

const MB = 1e6;
const MOST_MEMORY_MB = 1500;

async function unpackSeconds(path: string): Promise<number> {
  const started = performance.now();
  const ended = await once(spawn('bzip2', ['-dc', path], { stdio: ['ignore', 'ignore', 'inherit'] }), 'close');
  if (ended[0] !== 0) throw new Error(`bzip2 cannot unpack ${path}`);
  return (performance.now() - started) / 1000;
}

function sizeOf({ xmlBytes }: MadeDump): string {
  return `${Math.round(xmlBytes / MB).toLocaleString('en')} MB of XML`;
}

function rateRow(dump: MadeDump, { seconds }: TimedImport, aloneSeconds: number): Comparison {
  const rates = (time: number): number[] => [dump.xmlBytes / MB / time];
  const row = { work: `import of ${sizeOf(dump)}`, unit: 'MB/s', better: 'higher', peer: 'bzip2 -dc' } as const;
  const note = `${dump.pages.toLocaleString('en')} pages, ${Math.round(dump.pages / seconds)} a second`;
  return { ...row, shoal: rates(seconds), theirs: rates(aloneSeconds), note };
}

function searchRow(dump: MadeDump, { during, idle, seconds, peakBytes }: SearchedImport): Comparison {
  const medians = [during, idle].map((times) => median(times).toFixed(1));
  return {
    work: `p99 of ${SEARCHES_PER_SECOND} searches a second, open loop, during the import of ${sizeOf(dump)}`,
    unit: 'ms',
    better: 'lower',
    shoal: [percentile(during, 0.99)],
    peer: 'idle',
    theirs: [percentile(idle, 0.99)],
    target: 'searchDuringImport',
    note: `${during.length} and ${idle.length} searches, with medians of ${medians.join(' and ')} ms; that import took ${Math.round(seconds)} s, and at most ${Math.round(peakBytes / MB)} MB`,
  };
}

function memoryRow(dump: MadeDump, { peakBytes }: TimedImport, peer: string, theirs: number): Comparison {
  const work = `peak memory of the server and the command, mapped files aside, with ${sizeOf(dump)}`;
  return { work, unit: 'MB', better: 'lower', shoal: [peakBytes / MB], peer, theirs: [theirs] };
}

/**
 * Copies the pages of `sources`, which are in UTF-8 and bzip2, into a multistream dump of each size in megabytes. Each is
 * imported once into a fresh server, beside `bzip2 -dc` alone on the same file. The targets are for the largest,
 * which is then imported into another server under searches.
 */
export async function benchDumps(context: SuiteContext, sources: string[], sizes: number[]): Promise<void> {
  const { cache, scratch, report } = context;
  const options = { scratch, flags: [], embedding: false };
  let smallest: { size: string; megabytes: number } | undefined;
  for (const [at, megabytes] of sizes.toSorted((a, b) => a - b).entries()) {
    const isLargest = at === sizes.length - 1;
    const dump = await makeDump(sources, megabytes, cache);
    const alone = await unpackSeconds(dump.path);
    const timed = await RunningServer.use(options, (server) => timeImport(server, dump));
    const add = (row: Comparison, target: Comparison['target']): void => report(isLargest ? { ...row, target } : row);
    add(rateRow(dump, timed, alone), 'dumpImport');
    add(memoryRow(dump, timed, 'the most allowed', MOST_MEMORY_MB), 'dumpMemory');
    if (smallest) add(memoryRow(dump, timed, `with ${smallest.size}`, smallest.megabytes), 'dumpMemoryGrowth');
    smallest ??= { size: sizeOf(dump), megabytes: timed.peakBytes / MB };
    if (!isLargest) continue;
    const queries = context.queries().OR;
    report(searchRow(dump, await RunningServer.use(options, (server) => searchDuringImport(server, dump, queries))));
  }
}
