import type { Table } from '../results/html.js';
import { counted } from '../terminal.js';
import type { RateSearch } from './rate-search.js';
import type { Measurement } from './recording.js';
import type { Kind } from './request.js';
import type { Figures } from './tally.js';
import type { Check } from './verdict.js';

/** What `--json` prints. After a search for the highest rate, the measurement is that rate's. */
export interface LoadResult extends Measurement {
  passed: boolean;
  interrupted: boolean;
  startedAt: string;
  collection: string;
  scratch?: string;
  mix: Partial<Record<Kind, number>>;
  thresholds: Check[];
  warnings: string[];
  search?: RateSearch;
}

const LATENCY_COLUMNS = ['mean', 'p50', 'p90', 'p95', 'p99', 'p999', 'max'] as const;
const HEADINGS = ['requests', 'errors', 'ok/s', 'mean ms', 'p50', 'p90', 'p95', 'p99', 'p99.9', 'max'];

const LIMITS_OF_SEARCH: Record<RateSearch['limitedBy'], string> = {
  cluster: '',
  tester: ' The tester was a bottleneck at the next rate, so the cluster may keep more.',
  ceiling: ' No higher rate was allowed, so the cluster may keep more.',
  unfinished: ' The search did not finish.',
};

/** Three figures, or all those before the point. */
export function figure(value: number): string {
  return value.toLocaleString('en', value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
}

function cellsOf({ requests, errors, rate, latencyMs }: Figures): string[] {
  const times = LATENCY_COLUMNS.map((name) => (latencyMs ? figure(latencyMs[name]) : '-'));
  return [figure(requests), figure(errors), figure(rate), ...times];
}

/** What was run, and for a search what it found. */
export function headlinesOf({ pacing, seconds, search, interrupted }: LoadResult): string[] {
  const span = `for ${figure(Math.min(seconds, pacing.durationMs / 1000))} s`;
  const lines: string[] = [];
  if (search) {
    const { highestRate, limitedBy } = search;
    const found = highestRate
      ? `The highest rate that kept the thresholds is ${figure(highestRate)} a second.`
      : 'No rate kept the thresholds.';
    lines.push(found + LIMITS_OF_SEARCH[limitedBy]);
  }
  if (pacing.loop === 'closed') {
    lines.push(
      `Closed loop on ${counted(pacing.connections, 'connection')} ${span}, timed from when each request was sent.`,
    );
  } else {
    const rate =
      pacing.from === pacing.to ? `at ${figure(pacing.from)}` : `from ${figure(pacing.from)} to ${figure(pacing.to)}`;
    lines.push(`Open loop ${rate} requests a second ${span}, timed from when each was due.`);
  }
  return interrupted ? [...lines, 'It was interrupted.'] : lines;
}

/** The first is the main one. Those that would say nothing are left out. */
export function tablesOf({
  total,
  kinds,
  coordinators,
  errors,
  thresholds,
  search,
}: LoadResult): (Table & { title: string })[] {
  const byKind = kinds.map((figures) => [figures.kind, ...cellsOf(figures)]);
  return [
    {
      title: 'Requests',
      headings: ['kind', ...HEADINGS],
      rows: kinds.length === 1 ? byKind : [...byKind, ['all', ...cellsOf(total)]],
    },
    {
      title: 'Coordinators',
      headings: ['coordinator', ...HEADINGS],
      rows: coordinators.length > 1 ? coordinators.map((figures) => [figures.url, ...cellsOf(figures)]) : [],
    },
    {
      title: 'Errors',
      headings: ['error', 'kind', 'count', 'first message'],
      rows: errors.map(({ cause, kind, count, example }) => [cause, kind, figure(count), example]),
    },
    {
      title: 'Rates tried',
      headings: ['offered/s', ...HEADINGS, 'result'],
      rows: (search?.steps ?? []).map((step) => [
        figure(step.offered),
        ...cellsOf(step),
        step.kept ? 'kept' : 'missed',
      ]),
    },
    {
      title: 'Thresholds',
      headings: ['threshold', 'limit', 'measured', 'result'],
      rows: thresholds.map(({ name, unit, limit, value, met }) => {
        const amount = (number: number): string => `${number}${unit === 'ms' ? ' ' : ''}${unit}`;
        return [name, amount(limit), value === undefined ? '-' : amount(value), met ? 'kept' : 'MISSED'];
      }),
    },
  ].filter(({ rows }) => rows.length > 0);
}
