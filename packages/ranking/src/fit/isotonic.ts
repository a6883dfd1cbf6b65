import type { Curve } from '@shoal/core';

export interface Observation {
  x: number;
  y: number;
  /** Above zero. */
  weight: number;
}

/** Neighbouring observations that share one fitted value. */
interface Pool {
  first: number;
  last: number;
  mean: number;
  weight: number;
}

function join(left: Pool, right: Pool): Pool {
  const weight = left.weight + right.weight;
  const mean = left.mean + (right.mean - left.mean) * (right.weight / weight);
  return { first: left.first, last: right.last, mean, weight };
}

/** The least-squares curve through at least one observation, by pooling adjacent violators (Ayer et al., 1955). */
export function fitIsotonic(observations: Observation[]): Curve {
  const ties: Pool[] = [];
  for (const { x, y, weight } of observations.toSorted((a, b) => a.x - b.x)) {
    const pool = { first: x, last: x, mean: y, weight };
    const previous = ties.at(-1);
    if (previous?.last === x) ties[ties.length - 1] = join(previous, pool);
    else ties.push(pool);
  }

  const pools: Pool[] = [];
  for (let pool of ties) {
    // A pool that has sunk may now be below the one before it, so pooling goes on backwards.
    for (let previous = pools.at(-1); previous && previous.mean >= pool.mean; previous = pools.at(-1)) {
      pool = join(previous, pool);
      pools.pop();
    }
    pools.push(pool);
  }
  return {
    x: pools.flatMap(({ first, last }) => (first === last ? [first] : [first, last])),
    y: pools.flatMap(({ first, last, mean }) => (first === last ? [mean] : [mean, mean])),
  };
}

export function readCurve({ x, y }: Curve, at: number): number {
  let [low, high] = [0, x.length - 1];
  if (at <= x[low]) return y[low];
  if (at >= x[high]) return y[high];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x[middle] <= at) low = middle;
    else high = middle;
  }
  // Rounding must not carry a value past the next point.
  return Math.min(y[high], y[low] + (y[high] - y[low]) * ((at - x[low]) / (x[high] - x[low])));
}

/** A model's probability that an answer is right, and whether it was. */
export interface Outcome {
  probability: number;
  right: boolean;
  weight: number;
}

/**
 * From a model's probability to how often it is right. A plain isotonic fit is certain after a few right answers, and
 * gives its lowest value to evidence far weaker than any that it saw. So half a wrong answer is counted at the top,
 * and the curve starts from zero.
 */
export function fitConfidenceCurve(outcomes: Outcome[]): Curve {
  const observations = outcomes.map(({ probability, right, weight }) => ({ x: probability, y: Number(right), weight }));
  const highest = observations.reduce((most, { x }) => Math.max(most, x), 0);
  const { x, y } = fitIsotonic([...observations, { x: highest, y: 0, weight: 0.5 }]);
  return x[0] > 0 ? { x: [0, ...x], y: [0, ...y] } : { x, y };
}
