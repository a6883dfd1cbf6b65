import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { cacheFolder } from '@shoal/cli';
import { messageOf } from '@shoal/core';
import { Argument, program } from 'commander';
import type { Comparison } from './comparison.js';
import { countFlag } from './flag-values.js';
import { plotRatios } from './report/ratio-plot.js';
import { readResults, storeResult, type Results, type SuiteResult } from './report/results.js';
import { rowsOf, showComparison, showTable } from './report/table.js';
import { dataSet } from './suite.js';
import type { CommonFlags, SuiteMessage, SuiteOrder } from './suite-process.js';
import { SUITES } from './suites/index.js';

interface Flags extends CommonFlags {
  json?: string;
  ratioPlot?: string;
  run: boolean;
}

const cache = join(cacheFolder(), 'bench');
const machine = `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`;
const interruption = new AbortController();

async function runSuite(name: string, flags: CommonFlags): Promise<SuiteResult> {
  const started = new Date();
  const comparisons: Comparison[] = [];
  const failures = new Set<string>();
  // Not the system's temporary folder, which may be in memory, where a sync costs nothing.
  const scratch = await mkdtemp(join(cache, 'run-'));
  const order: SuiteOrder = { name, cache, scratch, flags };
  const child = fork(new URL('./suite-process.js', import.meta.url), [JSON.stringify(order)]);
  const stop = (): void => void child.kill();
  interruption.signal.addEventListener('abort', stop);
  child.on('message', (message: SuiteMessage) => {
    if ('failure' in message) failures.add(message.failure);
    else {
      comparisons.push(message.comparison);
      console.log(`\n${showComparison(message.comparison)}`);
    }
  });
  await once(child, 'close');
  interruption.signal.removeEventListener('abort', stop);
  // A server may still be stopping.
  await rm(scratch, { recursive: true, maxRetries: 10 });

  const { targets } = SUITES[name];
  const missing = targets.filter((target) => !comparisons.some((each) => each.target === target));
  if (interruption.signal.aborted) failures.add('it was interrupted');
  else if (child.exitCode !== 0) failures.add(`it ended with ${child.signalCode ?? child.exitCode}`);
  if (failures.size === 0 && missing.length > 0) failures.add(`it did not measure ${missing.join(', ')}`);
  const seconds = Math.round((Date.now() - started.getTime()) / 1000);
  return { date: started.toISOString(), machine, seconds, targets, comparisons, failures: [...failures] };
}

async function runSuites(names: string[], flags: Flags): Promise<void> {
  const results: Results = flags.json ? readResults(flags.json) : new Map<string, SuiteResult>();
  if (!flags.run && results.size === 0) throw new Error('--no-run needs --json with a file of earlier results');
  if (flags.run) console.log(machine);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interruption.abort());
  await mkdir(cache, { recursive: true });
  for (const name of flags.run ? names : []) {
    console.log(`\n# ${name}: ${SUITES[name].summary}`);
    const result = await runSuite(name, flags);
    console.log(`\n${name} ${result.failures.length > 0 ? 'failed after' : 'took'} ${result.seconds} s`);
    results.set(name, result);
    if (flags.json) storeResult(flags.json, name, result);
    if (interruption.signal.aborted) break;
  }
  const rows = rowsOf(results);
  if (rows.length > 0) console.log(`\n${showTable(rows)}`);
  if (flags.ratioPlot) await writeFile(flags.ratioPlot, plotRatios(rows));
  const failures = [...results].flatMap(([name, result]) => result.failures.map((why) => `error: ${name}: ${why}`));
  if (failures.length > 0) program.error(failures.join('\n'));
}

const names = Object.keys(SUITES);
const list = names.map((name) => `  ${SUITES[name].byDefault ? '*' : ' '} ${name.padEnd(12)} ${SUITES[name].summary}`);
program
  .name('npm run bench --')
  .description('Measures Shoal beside its peers, which it installs into the per-user cache')
  .addArgument(new Argument('[suites...]').choices(names).default(names.filter((name) => SUITES[name].byDefault)))
  .addHelpText('after', `\nSuites (* runs when none is named):\n${list.join('\n')}`)
  .option('--json <file>', 'where to keep the results; those of other suites in it stay, and join the table')
  .option('--ratio-plot <file>', 'where to draw the ratios against their targets, as SVG')
  .option('--no-run', 'measure nothing: only print and draw what --json holds')
  .addOption(countFlag('--rounds <n>', 'times that each side does each piece of work', 3))
  .option('--dictionaries <folder>', "dictd files (default: fetched from Debian's packages)")
  .addOption(countFlag('--entries <n>', 'an even sample of the dictionaries (default: all entries)'))
  .option('--queries <file>', "search-benchmark-game's queries.txt", dataSet('query-log/queries.txt'))
  .action(runSuites);
for (const flag of new Set(names.flatMap((name) => SUITES[name].flags))) program.addOption(flag);
await program.parseAsync().catch((error: unknown) => program.error(`error: ${messageOf(error)}`));
