import { ShoalError } from '@shoal/core';
import type { Kind } from './request.js';
import type { Pacing } from './schedule.js';
import type { Thresholds } from './verdict.js';

/** The command's flags. Times are milliseconds. */
export interface LoadOptions extends Thresholds {
  mix?: Map<Kind, number>;
  queries?: string;
  limit?: number;
  fields?: Map<Kind, object>;
  seed?: number;
  scratch?: string;
  fill?: number;
  fillTimeout?: number;
  words?: number;
  dimensions?: number;
  rate?: number;
  rateTo?: number;
  concurrency?: number;
  findRate?: boolean;
  connections?: number;
  duration?: number;
  warmup?: number;
  timeout?: number;
  report?: string;
}

export interface Plan {
  /** The one that is read. */
  collection: string;
  /** The only one that is written. */
  scratch?: string;
  fill?: number;
  fillTimeoutMs: number;
  words: number;
  dimensions?: number;
  /** Weights above 0. */
  mix: Map<Kind, number>;
  limit: number;
  fields: Map<Kind, object>;
  seed: number;
  /** In a search for the highest rate, that of the first step. */
  pacing: Pacing;
  /** Only in such a search. */
  ceiling?: number;
  warmupMs: number;
  timeoutMs: number;
  thresholds: Thresholds;
}

const HIGHEST_RATE = 100_000;
const [SECOND, MINUTE, DAY] = [1000, 60_000, 86_400_000];

const RANGES = [
  ['rate', 0, HIGHEST_RATE],
  ['rateTo', 1, HIGHEST_RATE],
  ['concurrency', 1, 10_000],
  ['connections', 1, 10_000],
  ['fill', 1, 1e9],
  ['words', 1, 100_000],
  ['dimensions', 1, 16_384],
  ['limit', 1, 10_000],
  ['maxErrors', 0, 100],
  ['minRate', 0, HIGHEST_RATE],
  ['duration', 1, 7 * DAY, ' ms'],
  ['warmup', 0, DAY, ' ms'],
  ['timeout', 1, 10 * MINUTE, ' ms'],
  ['fillTimeout', 1, 7 * DAY, ' ms'],
] as const;

export function asksText({ mix, dimensions }: Pick<Plan, 'mix' | 'dimensions'>): boolean {
  return mix.has('keyword') || mix.has('hybrid') || (mix.has('vector') && !dimensions);
}

function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function refuseIf(wrong: unknown, why: string): void {
  if (wrong) throw new ShoalError('invalid', why);
}

function pacingOf(options: LoadOptions): Pacing {
  const { rate = 50, rateTo, concurrency, findRate, connections = 256 } = options;
  const durationMs = options.duration ?? (findRate ? 10 : 30) * SECOND;
  if (concurrency !== undefined) {
    for (const name of ['rate', 'rateTo', 'findRate', 'connections'] as const)
      refuseIf(options[name] !== undefined, `--concurrency is a closed loop, and takes no ${flagOf(name)}`);
    return { loop: 'closed', durationMs, connections: concurrency };
  }
  refuseIf(rate === 0 && (findRate || rateTo === undefined), '--rate must be above 0');
  if (!findRate) return { loop: 'open', from: rate, to: rateTo ?? rate, durationMs, connections };
  refuseIf(options.maxP99 === undefined, '--find-rate needs the p99 to keep: give --max-p99');
  refuseIf(
    options.rate !== undefined && rate > (rateTo ?? rate),
    '--rate-to is the highest rate to try, and is under --rate',
  );
  const from = Math.min(rate, rateTo ?? rate);
  return { loop: 'open', from, to: from, durationMs, connections };
}

/** Refuses flags that contradict each other, or that would have no effect. */
export function planLoad(named: string | undefined, options: LoadOptions): Plan {
  for (const [name, least, most, unit = ''] of RANGES) {
    const value = options[name] ?? least;
    refuseIf(
      value < least || value > most,
      `${flagOf(name)} must be from ${least} to ${most.toLocaleString('en')}${unit}`,
    );
  }
  const { scratch, fill, dimensions, maxP50, maxP95, maxP99, maxErrors, minRate } = options;
  const { mix = new Map<Kind, number>([['keyword', 1]]), fields = new Map<Kind, object>() } = options;
  const collection = named ?? scratch ?? '';
  const writes = mix.has('write') || fill !== undefined;
  const byMeaning = mix.has('vector') || mix.has('hybrid');
  refuseIf(writes && !scratch, 'shoal load writes only to a collection named for that: give --scratch');
  refuseIf(!collection, 'name the collection to search, or give --scratch with --fill');
  refuseIf(!writes && scratch && scratch !== collection, '--scratch is for --fill, or for a --mix with write');
  refuseIf(!writes && options.words, '--words is for --fill, or for a --mix with write');
  refuseIf(!fill && options.fillTimeout, '--fill-timeout is for --fill');
  refuseIf(dimensions && !writes && !byMeaning, '--dimensions is for writes, and for vector and hybrid searches');
  refuseIf(
    options.queries !== undefined && !asksText({ mix, dimensions }),
    'no request of this mix would use --queries',
  );
  refuseIf(options.limit && !byMeaning && !mix.has('keyword'), 'no request of this mix would use --limit');
  for (const kind of fields.keys()) refuseIf(!mix.has(kind), `--fields names ${kind}, which is not in the mix`);
  return {
    collection,
    scratch: writes ? scratch : undefined,
    fill,
    fillTimeoutMs: options.fillTimeout ?? 30 * MINUTE,
    words: options.words ?? 150,
    dimensions,
    mix,
    limit: options.limit ?? 10,
    fields,
    seed: options.seed ?? 1,
    pacing: pacingOf(options),
    ceiling: options.findRate ? (options.rateTo ?? HIGHEST_RATE) : undefined,
    warmupMs: options.warmup ?? 2 * SECOND,
    timeoutMs: options.timeout ?? 10 * SECOND,
    thresholds: { maxP50, maxP95, maxP99, maxErrors, minRate },
  };
}
