import type { RouteBm25 } from './route-bm25.js';
import type { RouteRules } from './route-rules.js';
import { routeOfRows, type VectorRows } from './route-vectors.js';

/** What is known of a route for a text. An untrained router weighs only the first three. */
export const ROUTE_SCORES = ['dense', 'sparse', 'rule', 'centroid', 'classifier'] as const;

/** The routes that a text may belong to, in ascending order. */
export interface Shortlist {
  routes: number[];
  /** Routes × ROUTE_SCORES. */
  scores: Float64Array;
}

export interface RouteIndexes {
  firstRows: number[];
  examples: VectorRows;
  /** These two have one row for each route. */
  centroids: VectorRows;
  classifier: VectorRows;
  bm25: RouteBm25;
  rules: RouteRules;
}

/* How many routes each kind of evidence puts forward. */
const NEAREST_EXAMPLES = 16;
const BY_CENTROID = 10;
const BY_WORDS = 3;
const BY_RULES = 32;

/** The places of the `k` greatest values above `floor`. Ties go to the earlier. */
function placesOfBest(values: ArrayLike<number>, k: number, floor: number): number[] {
  const best: number[] = [];
  for (let place = 0, bar = floor; place < values.length; place++) {
    if (values[place] <= bar) continue;
    let at = Math.min(best.length, k - 1);
    for (; at > 0 && values[best[at - 1]] < values[place]; at--) best[at] = best[at - 1];
    best[at] = place;
    if (best.length === k) bar = values[best[k - 1]];
  }
  return best;
}

/** Scores a text against a router's routes. Only the shortlist may be approximate: its scores are exact. */
export class RouteScorer {
  private readonly indexes: RouteIndexes;
  private readonly routeOfRow: Int32Array;

  constructor(indexes: RouteIndexes) {
    this.indexes = indexes;
    this.routeOfRow = routeOfRows(indexes);
  }

  shortlist(text: string, terms: string[], vector: Float32Array): Shortlist {
    const { firstRows, examples, centroids, classifier, bm25, rules } = this.indexes;
    const central = centroids.scoreRows(vector, 0, firstRows.length - 1);
    const words = bm25.score(terms);
    const matched = rules.match(text, terms);
    const proposed = new Set([
      ...Array.from(examples.nearest(vector, NEAREST_EXAMPLES), (row) => this.routeOfRow[row]),
      ...placesOfBest(central, BY_CENTROID, -Infinity),
      ...placesOfBest(words.scores, BY_WORDS, 0),
      ...[...matched].sort((a, b) => central[b] - central[a] || a - b).slice(0, BY_RULES),
    ]);

    const routes = [...proposed].sort((a, b) => a - b);
    const scores = new Float64Array(routes.length * ROUTE_SCORES.length);
    for (const [place, route] of routes.entries()) {
      const cosines = examples.scoreRows(vector, firstRows[route], firstRows[route + 1] - firstRows[route]);
      let dense = -1;
      for (let row = 0; row < cosines.length; row++) dense = Math.max(dense, cosines[row]);
      const sparse = words.bound > 0 ? words.scores[route] / words.bound : 0;
      const [classified] = classifier.scoreRows(vector, route, 1);
      const row = [Math.min(dense, 1), sparse, Number(matched.has(route)), Math.min(central[route], 1), classified];
      scores.set(row, place * ROUTE_SCORES.length);
    }
    return { routes, scores };
  }
}
