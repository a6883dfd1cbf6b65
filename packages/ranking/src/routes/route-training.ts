import { ShoalError, type Curve } from '@shoal/core';
import { FOLDS, crossValidate } from '../fit/cross-validation.js';
import { fitConfidenceCurve, type Outcome } from '../fit/isotonic.js';
import { fitLogistic, scoreOptions, type LogisticOptions } from '../fit/logistic.js';
import { measureRouting, type RoutedText, type RoutingMeasures } from '../measures/routing.js';
import { likeliest, rankRoutes, type RouteCalibration } from './route-ranking.js';
import type { Shortlist } from './route-scorer.js';

/** A text's shortlist and its right route, which is null when it is out of scope. */
export interface TrainingCase {
  shortlist: Shortlist;
  route: number | null;
}

export interface TrainingOptions {
  /** The share of real traffic that is expected to be out of scope. */
  outOfScopeShare?: number;
  /** By route, the thresholds that training does not set. They count in the cross-validation. */
  ownThresholds: (number | undefined)[];
}

export interface RouteTraining {
  calibration: RouteCalibration;
  threshold: number;
  outOfScopeShare: number;
  crossValidation: RoutingMeasures & { folds: number };
}

type WeighedCase = TrainingCase & { weight: number };

const FEWEST_EXAMPLES = 2 * FOLDS;
/** A curve of fewer examples is too noisy to be worth having. */
const FEWEST_FOR_OWN_CURVE = 100;
/** Labelled sets hold fewer texts out of scope than traffic does, so by default those count for this share. */
const USUAL_OUT_OF_SCOPE = 0.1;
/** By default one of them never counts for more than this many in scope. */
const HEAVIEST_BY_DEFAULT = 10;

/**
 * The prior is the untrained weights on the scale of log odds, with as much again for the two scores that they leave
 * out. Evidence that the examples never show, such as a rule that none matches, so keeps its worth.
 */
const REGRESSION: LogisticOptions = {
  prior: { weights: [6.4, 2.9, 0.7, 5, 5], intercept: -7 },
  penalty: 0.05,
  interceptPenalty: 0.05,
};

/** Refuses labels that nothing can be learned from. */
export function checkTrainingLabels<Route>(labels: (Route | null)[], outOfScopeShare: number | undefined): void {
  if (labels.length < FEWEST_EXAMPLES) {
    throw new ShoalError('invalid', `training needs at least ${FEWEST_EXAMPLES} examples, and got ${labels.length}`);
  }
  if (new Set(labels).size < 2) {
    const needed = 'two routes, or one route and texts out of scope (route: null)';
    throw new ShoalError('invalid', `the examples are all of one class: training needs examples of ${needed}`);
  }
  if (outOfScopeShare !== undefined && !labels.includes(null)) {
    throw new ShoalError('invalid', 'outOfScopeShare needs examples that are out of scope (route: null)');
  }
}

function routeCase(calibration: RouteCalibration, { shortlist, route, weight }: WeighedCase): RoutedText<number> {
  const [{ route: best, confidence }] = rankRoutes(shortlist, calibration, 1);
  return { expected: route, best, confidence, weight, abstained: false };
}

/** The threshold at which the most texts, by weight, get their route or are rightly turned away. */
function chooseThreshold(texts: RoutedText<number>[]): number {
  const sorted = texts.toSorted((a, b) => a.confidence - b.confidence);
  let [gain, bestGain, threshold] = [0, 0, 0];
  for (const [at, { expected, best, confidence, weight = 1 }] of sorted.entries()) {
    if (expected === null) gain += weight;
    else if (expected === best) gain -= weight;
    const next = sorted.at(at + 1)?.confidence ?? 1;
    if (next > confidence && gain > bestGain) [bestGain, threshold] = [gain, (confidence + next) / 2];
  }
  return threshold;
}

function fit(cases: WeighedCase[]): Pick<RouteTraining, 'calibration' | 'threshold'> {
  const choices = cases.map(({ shortlist: { routes, scores }, route, weight }) => {
    // A route that missed the shortlist is one more way for all on it to be wrong.
    const place = route === null ? -1 : routes.indexOf(route);
    return { features: scores, right: place < 0 ? [] : [place], weight };
  });
  const model = fitLogistic(choices, REGRESSION);

  const byRoute = new Map<number, Outcome[]>();
  for (const { shortlist, route, weight } of cases) {
    const { place, probability } = likeliest(scoreOptions(model, shortlist.scores));
    const best = shortlist.routes[place];
    const outcomes = byRoute.get(best) ?? [];
    outcomes.push({ probability, right: best === route, weight });
    byRoute.set(best, outcomes);
  }
  const curves = [...byRoute]
    .filter(([, { length }]) => length >= FEWEST_FOR_OWN_CURVE)
    .map(([route, outcomes]): [number, Curve] => [route, fitConfidenceCurve(outcomes)]);
  const calibration = { model, curves, sharedCurve: fitConfidenceCurve([...byRoute.values()].flat()) };
  return { calibration, threshold: chooseThreshold(cases.map((each) => routeCase(calibration, each))) };
}

/** Learns the weights, the curves and the threshold. The labels have passed `checkTrainingLabels`. */
export function trainRouter(given: TrainingCase[], { outOfScopeShare, ownThresholds }: TrainingOptions): RouteTraining {
  const outside = given.filter(({ route }) => route === null).length;
  const inside = given.length - outside;
  const weightFor = (share: number): number => (share / (1 - share)) * (inside / outside);
  const outsideWeight =
    outOfScopeShare === undefined
      ? Math.min(Math.max(1, weightFor(USUAL_OUT_OF_SCOPE)), HEAVIEST_BY_DEFAULT)
      : weightFor(outOfScopeShare);
  const cases = given
    .map((each) => ({ ...each, weight: each.route === null ? outsideWeight : 1 }))
    .sort((a, b) => (a.route ?? -1) - (b.route ?? -1));

  const unseen = crossValidate(cases, fit, ({ calibration, threshold }, each) => {
    const text = routeCase(calibration, each);
    return { ...text, abstained: text.confidence < (ownThresholds[text.best] ?? threshold) };
  });
  return {
    ...fit(cases),
    outOfScopeShare: outOfScopeShare ?? (outside * outsideWeight) / (outside * outsideWeight + inside),
    crossValidation: { folds: FOLDS, ...measureRouting(unseen) },
  };
}
