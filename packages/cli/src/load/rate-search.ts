import type { Measurement } from './recording.js';
import type { Figures } from './tally.js';
import { checkThresholds, testerBottleneck, type Thresholds } from './verdict.js';

export interface RateStep extends Figures {
  offered: number;
  kept: boolean;
  testerWasBottleneck: boolean;
}

export interface RateSearch {
  /** The highest rate tried that kept the thresholds. Absent if none did. */
  highestRate?: number;
  /** What stopped it from being higher. `unfinished` is an interruption, or the last step allowed. */
  limitedBy: 'cluster' | 'tester' | 'ceiling' | 'unfinished';
  steps: RateStep[];
}

export interface SearchPlan {
  from: number;
  ceiling: number;
  thresholds: Thresholds;
  signal?: AbortSignal;
}

const MOST_STEPS = 24;
const PRECISION = 1.05;

/** Undefined when the answer is known. A rate under 1 is not worth finding. */
function nextRate(kept: number | undefined, missed: number | undefined, ceiling: number): number | undefined {
  if (missed === undefined) return kept !== undefined && kept < ceiling ? Math.min(ceiling, 2 * kept) : undefined;
  if (kept === undefined) return missed > 1 ? Math.ceil(missed / 2) : undefined;
  const between = Math.round((kept + missed) / 2);
  return missed > kept * PRECISION && between > kept && between < missed ? between : undefined;
}

/**
 * Doubles the rate until a step misses a threshold, and then bisects. A rate that misses gets a second step while the rate
 * still doubles, since one hiccup there would halve the answer. `measurement` is the best step's, or else the last one's.
 */
export async function searchRate(
  { from, ceiling, thresholds, signal }: SearchPlan,
  measureAt: (rate: number) => Promise<Measurement>,
): Promise<{ search: RateSearch; measurement: Measurement }> {
  const steps: RateStep[] = [];
  let best: { rate: number; measurement: Measurement } | undefined;
  let missed: RateStep | undefined;
  for (let rate = from; ;) {
    const measurement = await measureAt(rate);
    const end = (limitedBy: RateSearch['limitedBy']): { search: RateSearch; measurement: Measurement } => ({
      search: { highestRate: best?.rate, limitedBy, steps },
      measurement: best?.measurement ?? measurement,
    });
    if (signal?.aborted) return end('unfinished');
    // A least rate judges the answer. Held against each step, it would send the search downwards.
    const kept = checkThresholds(measurement, { ...thresholds, minRate: undefined }).every(({ met }) => met);
    const isRepeat = steps.at(-1)?.offered === rate;
    const step = { offered: rate, kept, testerWasBottleneck: !!testerBottleneck(measurement), ...measurement.total };
    steps.push(step);
    if (kept) best = { rate, measurement };
    else if (missed || isRepeat) missed = step;
    const next = kept || missed ? nextRate(best?.rate, missed?.offered, ceiling) : rate;
    if (next === undefined) return end(!missed ? 'ceiling' : missed.testerWasBottleneck ? 'tester' : 'cluster');
    if (steps.length === MOST_STEPS) return end('unfinished');
    rate = next;
  }
}
