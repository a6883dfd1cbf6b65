import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import type { Comparison } from '../comparison.js';
import type { TargetName } from '../targets.js';

const FORMAT = 1;

export interface SuiteResult {
  /** When it began, in ISO 8601. */
  date: string;
  machine: string;
  seconds: number;
  /** The rows that it was to measure. */
  targets: TargetName[];
  comparisons: Comparison[];
  failures: string[];
}

/** By the name of the suite. */
export type Results = Map<string, SuiteResult>;

/** Empty if there is no such file. */
export function readResults(file: string): Results {
  if (!existsSync(file)) return new Map();
  const refusal = new Error(`${file} does not hold this benchmark's results`);
  let stored: { format?: number; suites?: Record<string, SuiteResult> } | null;
  try {
    stored = JSON.parse(readFileSync(file, 'utf8')) as typeof stored;
  } catch {
    throw refusal;
  }
  if (stored?.format !== FORMAT || !stored.suites) throw refusal;
  return new Map(Object.entries(stored.suites));
}

/** Replaces one suite's results in the file, and keeps the others'. */
export function storeResult(file: string, suite: string, result: SuiteResult): void {
  const suites = Object.fromEntries(readResults(file).set(suite, result));
  writeFileSync(file, `${JSON.stringify({ format: FORMAT, suites }, null, 2)}\n`);
}
