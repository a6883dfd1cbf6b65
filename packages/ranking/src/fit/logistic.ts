import type { LinearModel } from '@shoal/core';

/**
 * One decision among options, each picked in proportion to the exponential of its score (McFadden, 1974). Picking none
 * scores 0, so with a single option this is ordinary logistic regression.
 */
export interface Choice {
  /** Options × features. */
  features: ArrayLike<number>;
  /** The right options, which share the choice's weight. */
  right: number[];
  weight: number;
}

export interface LogisticOptions {
  /** Where the penalty pulls the model, and so what it is where the data say nothing. */
  prior: LinearModel;
  /** The loss gains half of this times each weight's squared distance from the prior: scikit-learn's 1 / C. */
  penalty: number;
  interceptPenalty: number;
  /** Some option is always right, so only differences between scores count. The intercept then needs a penalty. */
  forced?: boolean;
  /** Weights that come out negative are held at zero, and the others are fitted again. */
  nonNegative?: boolean;
}

const MOST_STEPS = 100;
const MOST_HALVINGS = 40;
/** The share of the loss that a step must promise to gain. */
const TOLERANCE = 1e-13;

export function sigmoid(score: number): number {
  return 1 / (1 + Math.exp(-score));
}

/** The logarithm of the sum of the exponentials, without overflow. */
export function logSumExp(scores: number[]): number {
  const most = scores.reduce((a, b) => Math.max(a, b), -Infinity);
  return most + Math.log(scores.reduce((sum, score) => sum + Math.exp(score - most), 0));
}

/** The score of each option. */
export function scoreOptions({ weights, intercept }: LinearModel, features: ArrayLike<number>): number[] {
  const scores: number[] = [];
  for (let at = 0; at < features.length; at += weights.length) {
    let score = intercept;
    for (let i = 0; i < weights.length; i++) score += weights[i] * features[at + i];
    scores.push(score);
  }
  return scores;
}

/** The penalised loss at some coefficients (the weights, then the intercept), with its derivatives. */
interface Slope {
  loss: number;
  gradient: number[];
  /** Only the lower triangle is filled. */
  hessian: number[][];
}

function modelOf(coefficients: number[]): LinearModel {
  return { weights: coefficients.slice(0, -1), intercept: coefficients[coefficients.length - 1] };
}

function slopeAt(coefficients: number[], choices: Choice[], options: LogisticOptions): Slope {
  const model = modelOf(coefficients);
  const size = coefficients.length;
  const width = size - 1;
  const prior = [...options.prior.weights, options.prior.intercept];
  const penalties = prior.map((_, i) => (i < width ? options.penalty : options.interceptPenalty));
  const gradient = coefficients.map((value, i) => penalties[i] * (value - prior[i]));
  const hessian = penalties.map((penalty, i) => penalties.map((_, j) => (i === j ? penalty : 0)));
  let loss = gradient.reduce((sum, pull, i) => sum + (pull * (coefficients[i] - prior[i])) / 2, 0);

  const [row, mean] = [new Float64Array(size).fill(1), new Float64Array(size)];
  for (const { features, right, weight } of choices) {
    const scores = scoreOptions(model, features);
    const total = logSumExp(options.forced ? scores : [0, ...scores]);
    loss += weight * total;
    mean.fill(0);
    for (let option = 0; option < scores.length; option++) {
      const share = Math.exp(scores[option] - total);
      const target = right.includes(option) ? 1 / right.length : 0;
      loss -= weight * target * scores[option];
      for (let i = 0; i < width; i++) row[i] = features[option * width + i];
      for (let i = 0; i < size; i++) {
        mean[i] += share * row[i];
        gradient[i] += weight * (share - target) * row[i];
        for (let j = 0; j <= i; j++) hessian[i][j] += weight * share * row[i] * row[j];
      }
    }
    for (let i = 0; i < size; i++) for (let j = 0; j <= i; j++) hessian[i][j] -= weight * mean[i] * mean[j];
  }
  return { loss, gradient, hessian };
}

/** Newton's step, by Cholesky's method. It is zero for the coefficients that are held. */
function newtonStep({ gradient, hessian }: Slope, held: Set<number>): number[] {
  const free = [...gradient.keys()].filter((i) => !held.has(i));
  const lower = free.map(() => free.map(() => 0));
  const solution = free.map((i) => gradient[i]);
  for (let i = 0; i < free.length; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = hessian[free[i]][free[j]];
      for (let k = 0; k < j; k++) rest -= lower[i][k] * lower[j][k];
      lower[i][j] = i === j ? Math.sqrt(Math.max(rest, 1e-12)) : rest / lower[j][j];
    }
    for (let k = 0; k < i; k++) solution[i] -= lower[i][k] * solution[k];
    solution[i] /= lower[i][i];
  }
  const step = gradient.map(() => 0);
  for (let i = free.length - 1; i >= 0; i--) {
    for (let k = i + 1; k < free.length; k++) solution[i] -= lower[k][i] * solution[k];
    step[free[i]] = solution[i] /= lower[i][i];
  }
  return step;
}

function minimize(choices: Choice[], options: LogisticOptions, held: Set<number>): LinearModel {
  let coefficients = [...options.prior.weights, options.prior.intercept].map((value, i) => (held.has(i) ? 0 : value));
  let slope = slopeAt(coefficients, choices, options);
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const step = newtonStep(slope, held);
    const promised = slope.gradient.reduce((sum, each, i) => sum + each * step[i], 0);
    if (promised <= TOLERANCE * (1 + slope.loss)) break;
    // Far from the minimum a whole step can overshoot.
    for (let halvings = 0; ; halvings++) {
      if (halvings === MOST_HALVINGS) return modelOf(coefficients);
      const tried = coefficients.map((value, i) => value - step[i] / 2 ** halvings);
      const there = slopeAt(tried, choices, options);
      if (!(there.loss < slope.loss)) continue;
      [coefficients, slope] = [tried, there];
      break;
    }
  }
  return modelOf(coefficients);
}

/** The model of greatest penalised likelihood. The same choices in the same order give the same bits. */
export function fitLogistic(choices: Choice[], options: LogisticOptions): LinearModel {
  for (const held = new Set<number>(); ;) {
    const model = minimize(choices, options, held);
    const lowest = Math.min(...model.weights);
    if (!options.nonNegative || !(lowest < 0)) return model;
    held.add(model.weights.indexOf(lowest));
  }
}
