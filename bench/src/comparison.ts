import { TARGETS, type TargetName } from './targets.js';

/** One piece of work, done by Shoal and by a peer in turn. The peer may be Shoal under other conditions. */
export interface Comparison {
  work: string;
  unit: string;
  better: 'lower' | 'higher';
  /** One value for each round. */
  shoal: number[];
  peer: string;
  theirs: number[];
  /** The bound on `shoal` over `theirs`. Without one, the row is for information. */
  target?: TargetName;
  note?: string;
}

/** Shoal's value over the peer's in the same round: the median of the rounds, and their range. */
export interface Ratio {
  middle: number;
  least: number;
  most: number;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** The least value that `share` of the values do not exceed. */
export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

/** Throws unless both sides have a figure above zero for every round. */
export function ratioOf({ work, shoal, theirs }: Comparison): Ratio {
  const measured = [...shoal, ...theirs].every((value) => value > 0 && Number.isFinite(value));
  if (!measured || shoal.length === 0 || shoal.length !== theirs.length)
    throw new Error(`"${work}" has no ratio: [${shoal.join(', ')}] against [${theirs.join(', ')}]`);
  const ratios = shoal.map((value, round) => value / theirs[round]);
  return { middle: median(ratios), least: Math.min(...ratios), most: Math.max(...ratios) };
}

export function meets(ratio: number, target: TargetName): boolean {
  const { bound, ratio: limit } = TARGETS[target];
  return bound === 'at most' ? ratio <= limit : ratio >= limit;
}

export type AddRound = (row: Omit<Comparison, 'shoal' | 'theirs'>, shoal: number, theirs: number) => void;

/** Gathers rounds into one comparison for each work and peer, and reports those when `measure` ends or fails. */
export async function gatherRounds(
  report: (comparison: Comparison) => void,
  measure: (add: AddRound) => Promise<void>,
): Promise<void> {
  const comparisons = new Map<string, Comparison>();
  try {
    await measure((row, ours, other) => {
      const name = `${row.work}\n${row.peer}`;
      const { shoal = [], theirs = [] } = comparisons.get(name) ?? {};
      comparisons.set(name, { ...row, shoal: [...shoal, ours], theirs: [...theirs, other] });
    });
  } finally {
    for (const comparison of comparisons.values()) report(comparison);
  }
}
