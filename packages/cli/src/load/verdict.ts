import { counted } from '../terminal.js';
import type { Measurement } from './recording.js';

export interface Thresholds {
  /** In milliseconds. */
  maxP50?: number;
  maxP95?: number;
  maxP99?: number;
  /** A percentage of requests. */
  maxErrors?: number;
  /** Successes a second. */
  minRate?: number;
}

export interface Check {
  name: 'p50' | 'p95' | 'p99' | 'errors' | 'rate';
  unit: 'ms' | '%' | '/s';
  limit: number;
  /** Absent if nothing was measured. */
  value?: number;
  met: boolean;
}

const BUSY_SHARE = 0.85;
/** Lateness counts once it is this long, and this share of the p99. */
const [LATE_MS, LATE_SHARE] = [2, 0.25];
const WAITED_SHARE = 0.01;
const EMPTY_SHARE = 0.5;

/** Any threshold forbids errors unless `maxErrors` allows some: refusals are quick, and would pass for speed. */
export function checkThresholds(
  { total }: Measurement,
  { maxP50, maxP95, maxP99, maxErrors, minRate }: Thresholds,
): Check[] {
  const checks: Check[] = [];
  for (const [name, limit] of [
    ['p50', maxP50],
    ['p95', maxP95],
    ['p99', maxP99],
  ] as const) {
    const value = total.latencyMs?.[name];
    if (limit !== undefined)
      checks.push({ name, unit: 'ms', limit, value, met: value !== undefined && value <= limit });
  }
  if (minRate !== undefined)
    checks.push({ name: 'rate', unit: '/s', limit: minRate, value: total.rate, met: total.rate >= minRate });
  if (checks.length === 0 && maxErrors === undefined) return [];
  const [share, limit] = [(100 * total.errors) / Math.max(1, total.requests), maxErrors ?? 0];
  return [...checks, { name: 'errors', unit: '%', limit, value: Number(share.toPrecision(3)), met: share <= limit }];
}

/** Why the figures are the tester's rather than the cluster's, if they are. */
export function testerBottleneck({ tester, total }: Measurement): string | undefined {
  if (tester.busy >= BUSY_SHARE) return `it was busy ${Math.round(100 * tester.busy)}% of the time`;
  const isLate = tester.lateP99Ms >= Math.max(LATE_MS, LATE_SHARE * (total.latencyMs?.p99 ?? 0));
  return isLate ? `it sent 1% of requests ${Math.round(tester.lateP99Ms)} ms late or more` : undefined;
}

/** What makes the figures mean less than they seem to. */
export function warningsOf(measurement: Measurement): string[] {
  const { tester, total, kinds, foundNothing, pacing } = measurement;
  const warnings: string[] = [];
  const bottleneck = testerBottleneck(measurement);
  if (bottleneck) {
    warnings.push(
      `the tester was itself a bottleneck: ${bottleneck}. The cluster may do better: give the tester a core of its own, or run several`,
    );
  }
  if (tester.waitedForConnection > WAITED_SHARE * total.requests) {
    warnings.push(
      `${counted(tester.waitedForConnection, 'request')} waited for one of ${counted(pacing.connections, 'connection')}, and that wait is in the times. Either the cluster fell behind, or --connections is too low`,
    );
  }
  const searches = kinds.filter(({ kind }) => kind !== 'get' && kind !== 'write');
  const answered = searches.reduce((sum, { requests, errors }) => sum + requests - errors, 0);
  if (foundNothing > EMPTY_SHARE * answered) {
    warnings.push(
      `${foundNothing.toLocaleString('en')} of ${counted(answered, 'search', 'searches')} found nothing, which is little work`,
    );
  }
  return warnings;
}
