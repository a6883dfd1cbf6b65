import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { cacheFolder } from '@shoal/cli';
import { messageOf } from '@shoal/core';
import { Argument, program } from 'commander';
import { countFlag } from './flag-values.js';
import { readResults, storeResult, type Results, type SuiteResult } from './report/results.js';
import { rowsOf, showComparison, showTable } from './report/table.js';
import { dataSet } from './suite.js';
import type { CommonFlags, SuiteMessage, SuiteOrder } from './suite-process.js';
import { SUITES } from './suites/index.js';

interface Flags extends CommonFlags {
  json?: string;
}

const cache = join(cacheFolder(), 'bench');
const machine = `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`;

async function runSuite(name: string, flags: CommonFlags): Promise<SuiteResult> {
  const { targets } = SUITES[name];
  const result: SuiteResult = { date: new Date().toISOString(), machine, seconds: 0, targets, comparisons: [] };
  const started = performance.now();
  // Not the system's temporary folder, which may be in memory, where a sync costs nothing.
  const scratch = await mkdtemp(join(cache, 'run-'));
  const order: SuiteOrder = { name, cache, scratch, flags };
  const child = fork(new URL('./suite-process.js', import.meta.url), [JSON.stringify(order)]);
  child.on('message', (message: SuiteMessage) => {
    if ('failure' in message) result.failure = message.failure;
    else {
      result.comparisons.push(message.comparison);
      console.log(`\n${showComparison(message.comparison)}`);
    }
  });
  await once(child, 'close');
  await rm(scratch, { recursive: true });
  if (child.exitCode !== 0) result.failure ??= `it ended with ${child.signalCode ?? child.exitCode}`;
  const missing = targets.filter((target) => !result.comparisons.some((each) => each.target === target));
  if (missing.length > 0) result.failure ??= `it did not measure ${missing.join(', ')}`;
  return { ...result, seconds: Math.round((performance.now() - started) / 1000) };
}

async function runSuites(names: string[], flags: Flags): Promise<void> {
  const results: Results = flags.json ? readResults(flags.json) : new Map<string, SuiteResult>();
  console.log(machine);
  await mkdir(cache, { recursive: true });
  for (const name of names) {
    console.log(`\n# ${name}: ${SUITES[name].summary}`);
    const result = await runSuite(name, flags);
    console.log(`\n${name} ${result.failure ? 'failed after' : 'took'} ${result.seconds} s`);
    results.set(name, result);
    if (flags.json) storeResult(flags.json, name, result);
  }
  const rows = rowsOf(results);
  if (rows.length > 0) console.log(`\n${showTable(rows)}`);
  for (const [name, { failure }] of results) {
    if (failure === undefined) continue;
    console.error(`error: ${name}: ${failure}`);
    process.exitCode = 1;
  }
}

const names = Object.keys(SUITES);
const list = names.map((name) => `  ${SUITES[name].byDefault ? '*' : ' '} ${name.padEnd(12)} ${SUITES[name].summary}`);
program
  .name('npm run bench --')
  .description('Measures Shoal beside its peers, which it installs into the per-user cache')
  .addArgument(new Argument('[suites...]').choices(names).default(names.filter((name) => SUITES[name].byDefault)))
  .addHelpText('after', `\nSuites (* runs when none is named):\n${list.join('\n')}`)
  .option('--json <file>', 'where to keep the results; those of other suites in it stay, and join the table')
  .addOption(countFlag('--rounds <n>', 'times that each side does each piece of work', 3))
  .option('--dictionaries <folder>', "dictd files (default: fetched from Debian's packages)")
  .addOption(countFlag('--entries <n>', 'an even sample of the dictionaries (default: all entries)'))
  .option('--queries <file>', "search-benchmark-game's queries.txt", dataSet('query-log/queries.txt'))
  .action(runSuites);
for (const flag of new Set(names.flatMap((name) => SUITES[name].flags))) program.addOption(flag);
await program.parseAsync().catch((error: unknown) => program.error(`error: ${messageOf(error)}`));
