/** What the panel itself asks for again and again. With these, an idle cluster would look busy. */
const POLLING = / \/(metrics|health|v1\/(health|cluster|stats|vector-stats|jobs))$/;

/** A coordinator's counters at one moment. */
export interface Reading {
  atMs: number;
  /** Operations that took at most so many seconds. */
  buckets: Map<number, number>;
  failures: number;
  written: number;
}

/** What happened between two readings. Rates are a second's, and latencies are absent if nothing was done. */
export interface Interval {
  atMs: number;
  requests: number;
  failures: number;
  written: number;
  medianMs: number | undefined;
  slowMs: number | undefined;
}

/** From Prometheus's text format. */
export function readMetrics(text: string, atMs: number): Reading {
  const reading: Reading = { atMs, buckets: new Map(), failures: 0, written: 0 };
  for (const [, name, labels = '', figure] of text.matchAll(/^(shoal_\w+)(?:\{(.*)\})? (\S+)$/gm)) {
    if (POLLING.test(/\boperation="([^"]*)"/.exec(labels)?.[1] ?? '')) continue;
    if (name === 'shoal_documents_written_total') reading.written += Number(figure);
    if (name === 'shoal_operation_failures_total') reading.failures += Number(figure);
    if (name === 'shoal_operation_duration_seconds_bucket') {
      const bound = Number(/\ble="([^"]*)"/.exec(labels)?.[1].replace('+Inf', 'Infinity'));
      reading.buckets.set(bound, (reading.buckets.get(bound) ?? 0) + Number(figure));
    }
  }
  return reading;
}

/** As Prometheus's histogram_quantile: linear within a bucket, and no higher than the last finite bound. */
function quantileMs(buckets: [bound: number, count: number][], quantile: number): number | undefined {
  const rank = (buckets.at(-1)?.[1] ?? 0) * quantile;
  if (rank === 0) return undefined;
  const at = buckets.findIndex(([, count]) => count >= rank);
  const [[lower, below], [upper, within]] = [buckets[at - 1] ?? [0, 0], buckets[at]];
  return 1000 * (upper === Infinity ? lower : lower + ((upper - lower) * (rank - below)) / (within - below));
}

/** Undefined if a counter fell: the coordinator has restarted, or another has answered. */
export function intervalBetween(before: Reading, after: Reading): Interval | undefined {
  const buckets = [...new Set([...before.buckets.keys(), ...after.buckets.keys()])]
    .sort((a, b) => a - b)
    .map((bound): [number, number] => [bound, (after.buckets.get(bound) ?? 0) - (before.buckets.get(bound) ?? 0)]);
  const [failures, written] = [after.failures - before.failures, after.written - before.written];
  if (failures < 0 || written < 0 || buckets.some(([, count]) => count < 0)) return undefined;
  const seconds = (after.atMs - before.atMs) / 1000;
  return {
    atMs: after.atMs,
    requests: (buckets.at(-1)?.[1] ?? 0) / seconds,
    failures: failures / seconds,
    written: written / seconds,
    medianMs: quantileMs(buckets, 0.5),
    slowMs: quantileMs(buckets, 0.99),
  };
}
