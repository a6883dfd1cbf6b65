import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Option } from 'commander';
import type { Comparison } from './comparison.js';
import type { BenchDocument } from './running-server.js';
import type { TargetName } from './targets.js';
import type { QueryKind } from './text/corpus.js';

export interface SuiteContext {
  /** Kept between runs: peers, corpora. */
  cache: string;
  /** An empty folder on disk, removed after the suite. */
  scratch: string;
  /** The times that each side does each piece of work. */
  rounds: number;
  /** The dictionary corpus, or an even sample of it with `--entries`. */
  documents: () => Promise<BenchDocument[]>;
  queries: () => Record<QueryKind, string[]>;
  /** Prints a finished row and keeps it, even if the suite fails later. */
  report: (comparison: Comparison) => void;
  /** For work that the other rows can do without. If it throws, the run fails, but the suite goes on. */
  attempt: <T>(work: () => Promise<T>) => Promise<T | undefined>;
}

/** Each suite runs in a process of its own. It throws if a peer is missing or its results are not comparable. */
export interface Suite<Flags extends object = object> {
  summary: string;
  /** Whether it runs when no suite is named. */
  byDefault: boolean;
  /** Its rows of the table. One that it does not report is shown as not measured, and fails the run. */
  targets: TargetName[];
  /** All suites share one command line, so two that need the same flag list the same object. Values must survive JSON. */
  flags: Option[];
  run(context: SuiteContext, flags: Flags): Promise<void>;
}

/** Where a public data set is looked for, unless a flag says otherwise. */
export function dataSet(path: string): string {
  return join(process.env.SHOAL_TEST_DATA ?? '../shared/data', path);
}

export function present(path: string, flag: string): string {
  if (!existsSync(path)) throw new Error(`${path} is missing: pass ${flag} (docs/performance.md says where to get it)`);
  return path;
}
