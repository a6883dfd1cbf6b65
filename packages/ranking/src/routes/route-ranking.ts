import type { Curve, LinearModel } from '@shoal/core';
import { readCurve } from '../fit/isotonic.js';
import { logSumExp, scoreOptions, sigmoid } from '../fit/logistic.js';
import { ROUTE_SCORES, type Shortlist } from './route-scorer.js';

export const NORMALIZATIONS = ['sigmoid', 'minmax', 'softmax'] as const;
export const UNTRAINED_WEIGHTS = { dense: 0.64, sparse: 0.29, rule: 0.07 };

/** How an untrained router turns scores into a confidence, which is then no probability. */
export interface RouteWeighting {
  weights: typeof UNTRAINED_WEIGHTS;
  normalization: (typeof NORMALIZATIONS)[number];
}

/** What training learns. */
export interface RouteCalibration {
  /** Over ROUTE_SCORES. */
  model: LinearModel;
  sharedCurve: Curve;
  /** By route, for those that had enough examples. */
  curves: [route: number, curve: Curve][];
}

export type RouteScores = Record<(typeof ROUTE_SCORES)[number], number>;

export interface RankedRoute {
  route: number;
  confidence: number;
  scores: RouteScores;
}

/** Ties go to the earlier. */
function bestFirst(fused: number[]): number[] {
  return [...fused.keys()].sort((a, b) => fused[b] - fused[a] || a - b);
}

function normalize(fused: number[], normalization: RouteWeighting['normalization']): number[] {
  if (normalization === 'sigmoid') return fused.map(sigmoid);
  if (normalization === 'softmax') {
    const total = logSumExp(fused);
    return fused.map((score) => Math.exp(score - total));
  }
  const [least, most] = [Math.min(...fused), Math.max(...fused)];
  return fused.map((score) => (most === least ? 1 : (score - least) / (most - least)));
}

/** The place of the best route, and the model's probability for it against the others and against none. */
export function likeliest(fused: number[]): { place: number; probability: number } {
  const most = Math.max(...fused);
  return { place: fused.indexOf(most), probability: Math.exp(most - logSumExp([0, ...fused])) };
}

/** The curve corrects the best route's probability, and the others share what that leaves. */
function calibrate(fused: number[], routes: number[], { curves, sharedCurve }: RouteCalibration): number[] {
  const { place, probability } = likeliest(fused);
  const confidence = readCurve(curves.find(([route]) => route === routes[place])?.[1] ?? sharedCurve, probability);
  const rest = logSumExp([0, ...fused.toSpliced(place, 1)]);
  return fused.map((score, at) =>
    at === place ? confidence : Math.min(confidence, (1 - confidence) * Math.exp(score - rest)),
  );
}

/** The first `count` of a shortlist, best first. */
export function rankRoutes(
  { routes, scores }: Shortlist,
  by: RouteWeighting | RouteCalibration,
  count: number,
): RankedRoute[] {
  const model =
    'model' in by ? by.model : { weights: [by.weights.dense, by.weights.sparse, by.weights.rule, 0, 0], intercept: 0 };
  const fused = scoreOptions(model, scores);
  const confidences = 'model' in by ? calibrate(fused, routes, by) : normalize(fused, by.normalization);
  return bestFirst(fused)
    .slice(0, count)
    .map((place) => {
      const [dense, sparse, rule, centroid, classifier] = scores.subarray(place * ROUTE_SCORES.length);
      const named = { dense, sparse, rule, centroid, classifier };
      return { route: routes[place], confidence: confidences[place], scores: named };
    });
}
