import { createHistogram, type RecordableHistogram } from 'node:perf_hooks';

/** In milliseconds, to three figures. */
export interface Latency {
  mean: number;
  p50: number;
  p90: number;
  p95: number;
  p99: number;
  p999: number;
  max: number;
}

export interface Figures {
  requests: number;
  errors: number;
  /** Successes a second. */
  rate: number;
  /** Of every request, failed or not, so that a stall that ends in errors shows too. Absent without requests. */
  latencyMs?: Latency;
}

export function rounded(value: number): number {
  return Number(value.toFixed(3));
}

/** Counts and times in an HdrHistogram, whose size does not grow with their number. */
export class Tally {
  requests: number = 0;
  errors: number = 0;
  private readonly microseconds: RecordableHistogram = createHistogram();
  private longest: number = 0;

  add(ms: number, failed: boolean = false): void {
    this.requests++;
    if (failed) this.errors++;
    this.longest = Math.max(this.longest, ms);
    this.microseconds.record(Math.max(1, Math.round(1000 * ms)));
  }

  clear(): void {
    this.requests = this.errors = this.longest = 0;
    this.microseconds.reset();
  }

  /** The least time that this percentage of requests kept to. 0 without requests. */
  percentile(percent: number): number {
    // The histogram rounds a rank to the nearest, which would hide one slow request in 60 from the p99.
    const rank = Math.max(1, Math.ceil((percent * this.requests) / 100 - 1e-9));
    if (rank >= this.requests) return rounded(this.longest);
    return rounded(Math.min(this.longest, this.microseconds.percentile((100 * rank) / this.requests) / 1000));
  }

  figures(elapsedMs: number): Figures {
    const { requests, errors } = this;
    if (requests === 0) return { requests, errors, rate: 0 };
    const [p50, p90, p95, p99, p999, max] = [50, 90, 95, 99, 99.9, 100].map((percent) => this.percentile(percent));
    const latencyMs = { mean: rounded(this.microseconds.mean / 1000), p50, p90, p95, p99, p999, max };
    return { requests, errors, rate: rounded((1000 * (requests - errors)) / Math.max(1, elapsedMs)), latencyMs };
  }
}
