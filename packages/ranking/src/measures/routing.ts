import { measureReliability, type Reliability } from './calibration.js';
import { mean } from './retrieval.js';

/** What a router made of a text whose route is known. */
export interface RoutedText<Route> {
  /** Null for a text that is out of scope. */
  expected: Route | null;
  /** The route that the confidence is about, even where the router abstained. */
  best: Route;
  confidence: number;
  abstained: boolean;
  /** Its weight in the calibration error. */
  weight?: number;
}

export interface RoutingMeasures extends Reliability {
  /** The share of texts in scope that got their route. To abstain is wrong. Null where there were none. */
  accuracy: number | null;
  /** The share of texts out of scope on which it abstained. Null where there were none. */
  outOfScopeRecall: number | null;
}

/** The calibration error is over all texts: the best route of one that is out of scope is never right. */
export function measureRouting<Route>(texts: RoutedText<Route>[]): RoutingMeasures {
  const share = (flags: boolean[]): number | null => (flags.length > 0 ? mean(flags.map(Number)) : null);
  const inScope = texts.filter(({ expected }) => expected !== null);
  return {
    accuracy: share(inScope.map(({ expected, best, abstained }) => !abstained && best === expected)),
    outOfScopeRecall: share(texts.filter(({ expected }) => expected === null).map(({ abstained }) => abstained)),
    ...measureReliability(
      texts.map(({ expected, best, confidence, weight }) => ({ confidence, weight, right: best === expected })),
    ),
  };
}
