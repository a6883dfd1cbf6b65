/** Runs one suite for main.ts. A process of its own keeps its heap, its compiled code and its crashes from the others. */
import { messageOf } from '@shoal/core';
import { ratioOf, type Comparison } from './comparison.js';
import type { BenchDocument } from './running-server.js';
import { present } from './suite.js';
import { SUITES } from './suites/index.js';
import { evenSample, fetchDictionaries, readDictionaries, readQueries } from './text/corpus.js';

export interface CommonFlags {
  dictionaries?: string;
  entries?: number;
  queries: string;
  rounds: number;
}

export interface SuiteOrder {
  name: string;
  cache: string;
  scratch: string;
  flags: CommonFlags;
}

export type SuiteMessage = { comparison: Comparison } | { failure: string };

const { name, cache, scratch, flags } = JSON.parse(process.argv[2]) as SuiteOrder;
const sending: Promise<unknown>[] = [];

function send(message: SuiteMessage): void {
  sending.push(new Promise((resolve) => process.send?.(message, resolve)));
}

async function documents(): Promise<BenchDocument[]> {
  const all = readDictionaries(flags.dictionaries ?? (await fetchDictionaries(cache)));
  return evenSample(all, flags.entries ?? Infinity);
}

function report(comparison: Comparison): void {
  ratioOf(comparison);
  send({ comparison });
}

async function attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    send({ failure: messageOf(error) });
    return undefined;
  }
}

const queries = (): ReturnType<typeof readQueries> => readQueries(present(flags.queries, '--queries'));
// Exiting stops the suite's servers, which the default action of a signal would leave running.
for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => process.exit(1));
await attempt(() =>
  SUITES[name].run({ cache, scratch, rounds: flags.rounds, documents, queries, report, attempt }, flags),
);
await Promise.all(sending);
process.exit();
