import { access, constants, open, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ShoalError, messageOf } from '@shoal/core';
import type { Connection } from '../client/connection.js';
import { runLoadTest } from '../load/load-test.js';
import { loadPage } from '../load/page.js';
import { planLoad, type LoadOptions } from '../load/plan.js';
import { readQueryFile } from '../load/query-file.js';
import { headlinesOf, tablesOf, type LoadResult } from '../load/summary.js';
import { note, print, printJson, printTable, warn } from '../terminal.js';

/** Apart from 1, so that a script can tell a slow cluster from a test that did not run. */
const THRESHOLD_MISSED = 2;

function printResult(result: LoadResult): void {
  for (const line of headlinesOf(result)) print(line);
  for (const { headings, rows } of tablesOf(result)) {
    print('');
    printTable(headings, rows);
  }
}

/** Leaves the file as it is. A long run must not end in a report that has nowhere to go. */
async function checkWritable(path: string): Promise<void> {
  try {
    await (await open(path, constants.O_WRONLY | constants.O_NONBLOCK)).close();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    await access(dirname(path), constants.W_OK);
  }
}

/** Resolves to the exit code. */
export async function runLoad(
  connection: Connection,
  collection: string | undefined,
  options: LoadOptions,
  json: boolean,
): Promise<number> {
  const plan = planLoad(collection, options);
  const { report } = options;
  const cannotWrite = (error: unknown): never => {
    throw new ShoalError('invalid', `cannot write ${report}: ${messageOf(error)}`);
  };
  if (report !== undefined) await checkWritable(report).catch(cannotWrite);
  const queries = options.queries === undefined ? undefined : await readQueryFile(options.queries, warn);

  const result = await runLoadTest(connection, plan, queries);
  if (json) printJson(result);
  else printResult(result);
  for (const warning of result.warnings) warn(warning);
  if (report !== undefined) await writeFile(report, loadPage(result)).catch(cannotWrite);

  if (result.passed) return 0;
  const missed = result.thresholds.filter(({ met }) => !met).map(({ name }) => name);
  const isMiss = !result.interrupted && missed.length > 0;
  note(
    `error: ${isMiss ? `thresholds missed: ${missed.join(', ')}` : result.interrupted ? 'interrupted' : 'no request succeeded'}`,
  );
  return isMiss ? THRESHOLD_MISSED : 1;
}
