import { KINDS, type Kind, type LoadRequest, type Outcome } from './request.js';
import { rateAt, type Pacing } from './schedule.js';
import { rounded, Tally, type Figures } from './tally.js';

/** The requests that ended in one interval. */
export interface Moment extends Figures {
  /** The interval's end. */
  seconds: number;
  /** Requests due a second, in an open loop. */
  offered?: number;
  /** Failures a second. */
  errorRate: number;
}

export interface ErrorCount {
  kind: Kind;
  cause: string;
  count: number;
  /** The first one's message. */
  example: string;
}

export interface Measurement {
  pacing: Pacing;
  /** Until the last reply. */
  seconds: number;
  total: Figures;
  kinds: (Figures & { kind: Kind })[];
  coordinators: (Figures & { url: string })[];
  errors: ErrorCount[];
  /** Searches that succeeded without a hit. */
  foundNothing: number;
  distribution: { percentile: number; ms: number }[];
  timeline: Moment[];
  tester: {
    /** The share of the time in which its thread worked. */
    busy: number;
    /** How long after it could have gone a request was sent. */
    lateP99Ms: number;
    /** Requests that were due while every connection was in use. */
    waitedForConnection: number;
  };
}

const MOST_MOMENTS = 600;

/** What a run has seen, in memory that does not grow with its rate or length. Times count from its start. */
export class Recording {
  readonly total: Tally = new Tally();
  readonly lateness: Tally = new Tally();
  waitedForConnection: number = 0;
  private readonly pacing: Pacing;
  private readonly coordinators: { url: string; tally: Tally }[];
  private readonly kinds: Map<Kind, Tally> = new Map(KINDS.map((kind) => [kind, new Tally()]));
  private readonly errors: Map<string, ErrorCount> = new Map();
  private foundNothing: number = 0;
  private readonly timeline: Moment[] = [];
  private readonly interval: Tally = new Tally();
  private readonly intervalMs: number;

  constructor(pacing: Pacing, urls: string[]) {
    this.pacing = pacing;
    this.coordinators = urls.map((url) => ({ url, tally: new Tally() }));
    this.intervalMs = 1000 * Math.ceil(pacing.durationMs / 1000 / MOST_MOMENTS);
  }

  add({ kind, coordinator }: LoadRequest, { failure, foundNothing }: Outcome, due: number, now: number): void {
    this.advance(now);
    for (const tally of [this.total, this.interval, this.kinds.get(kind), this.coordinators[coordinator].tally])
      tally?.add(now - due, failure !== undefined);
    if (foundNothing) this.foundNothing++;
    if (!failure) return;
    const key = `${kind} ${failure.cause}`;
    const seen = this.errors.get(key) ?? { kind, cause: failure.cause, count: 0, example: failure.message };
    seen.count++;
    this.errors.set(key, seen);
  }

  /** Closes the intervals that are over, and gives the last. The final one takes in stragglers, who alone have no rate. */
  advance(now: number): Moment | undefined {
    const { timeline, intervalMs } = this;
    for (let end; now >= (end = (timeline.length + 1) * intervalMs); this.closeInterval(intervalMs)) {
      if (Math.max(now, this.pacing.durationMs) < end + intervalMs / 2) break;
    }
    return this.timeline.at(-1);
  }

  finish(now: number, busyMs: number): Measurement {
    this.advance(now);
    this.closeInterval(now - this.timeline.length * this.intervalMs);
    const used = [...this.kinds].filter(([, { requests }]) => requests > 0);
    return {
      pacing: this.pacing,
      seconds: rounded(now / 1000),
      total: this.total.figures(now),
      kinds: used.map(([kind, tally]) => ({ kind, ...tally.figures(now) })),
      coordinators: this.coordinators.map(({ url, tally }) => ({ url, ...tally.figures(now) })),
      errors: [...this.errors.values()].sort((a, b) => b.count - a.count),
      foundNothing: this.foundNothing,
      distribution: this.distribution(),
      timeline: this.timeline,
      tester: {
        busy: rounded(Math.min(1, busyMs / Math.max(1, now))),
        lateP99Ms: this.lateness.percentile(99),
        waitedForConnection: this.waitedForConnection,
      },
    };
  }

  private closeInterval(lengthMs: number): void {
    const { pacing } = this;
    const start = this.timeline.length * this.intervalMs;
    const offered = pacing.loop === 'open' ? rounded(rateAt(pacing, start + lengthMs / 2)) : undefined;
    const figures = this.interval.figures(lengthMs);
    const errorRate = rounded((1000 * figures.errors) / Math.max(1, lengthMs));
    this.timeline.push({ seconds: rounded((start + lengthMs) / 1000), offered, errorRate, ...figures });
    this.interval.clear();
  }

  /** Ten points for each nine of 90%, 99%, 99.9%, as far as there are requests to tell. */
  private distribution(): Measurement['distribution'] {
    const length = Math.max(0, Math.ceil(10 * Math.log10(this.total.requests)) + 1);
    return Array.from({ length }, (_, step) => {
      const percentile = Number((100 - 100 / 10 ** (step / 10)).toPrecision(12));
      return { percentile, ms: this.total.percentile(percentile) };
    });
  }
}
