/** Unit vectors of the examples, route after route. */
export interface Examples {
  dimensions: number;
  vectors: Float32Array;
  /** Route `r` has the rows from `firstRows[r]` up to `firstRows[r + 1]`, and at least one. */
  firstRows: number[];
}

/** Rows that are compared with a query by inner product. The vector package has the kernels. */
export interface VectorRows {
  scoreRows(query: Float32Array, first: number, count: number): Float32Array;
  /** Best first. It may be approximate. */
  nearest(query: Float32Array, k: number): ArrayLike<number>;
}

/** The routes that an example is taught to tell its own from. The others are too far from it to matter. */
const RIVALS = 10;
const EPOCHS = 5;
/** What turns a difference between cosines into log odds. */
const SHARPNESS = 20;
const FIRST_RATE = 0.1;
/** A route whose probability is this near to right is left as it is, which spares most updates. */
const LEAST_ERROR = 0.005;

export function routeOfRows({ firstRows }: Pick<Examples, 'firstRows'>): Int32Array {
  const routes = new Int32Array(firstRows[firstRows.length - 1]);
  for (let route = 1; route < firstRows.length - 1; route++) routes.fill(route, firstRows[route], firstRows[route + 1]);
  return routes;
}

/** For each route, the direction of the mean of its examples. */
export function centroidsOf({ dimensions, vectors, firstRows }: Examples): Float32Array {
  const centroids = new Float32Array((firstRows.length - 1) * dimensions);
  const sum = new Float64Array(dimensions);
  for (let route = 0; route < firstRows.length - 1; route++) {
    sum.fill(0);
    for (let at = firstRows[route] * dimensions; at < firstRows[route + 1] * dimensions; at += dimensions) {
      for (let d = 0; d < dimensions; d++) sum[d] += vectors[at + d];
    }
    const length = Math.sqrt(sum.reduce((squares, x) => squares + x * x, 0)) || 1;
    for (let d = 0; d < dimensions; d++) centroids[route * dimensions + d] = sum[d] / length;
  }
  return centroids;
}

/** Fisher and Yates's shuffle on a linear congruential generator, so that a fit can be repeated. */
function shuffle(order: Int32Array, seed: number): void {
  for (let last = order.length - 1, state = seed; last > 0; last--) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    const other = Math.floor((state / 2 ** 32) * (last + 1));
    [order[last], order[other]] = [order[other], order[last]];
  }
}

// Two sums run side by side, since one would wait for its own additions.
function innerProduct(a: Float32Array, from: number, b: Float32Array): number {
  let even = 0;
  let odd = 0;
  let d = 0;
  for (; d + 1 < b.length; d += 2) {
    even += a[from + d] * b[d];
    odd += a[from + d + 1] * b[d + 1];
  }
  return even + odd + (d < b.length ? a[from + d] * b[d] : 0);
}

/**
 * One vector for each route, whose product with a text tells the route from those near it: softmax regression on the
 * examples, by stochastic gradient descent. It starts from the centroids, and so stays near them where examples are few.
 */
export function fitClassifier(examples: Examples, centroids: Float32Array, centroidRows: VectorRows): Float32Array {
  const { dimensions, vectors } = examples;
  const vectorOf = (row: number): Float32Array => vectors.subarray(row * dimensions, (row + 1) * dimensions);
  const contests = Array.from(routeOfRows(examples), (own, row) => {
    const near = Array.from(centroidRows.nearest(vectorOf(row), RIVALS + 1));
    return [own, ...near.filter((route) => route !== own).slice(0, RIVALS)];
  });

  const classifier = centroids.slice();
  const order = Int32Array.from(contests.keys());
  const odds = new Float64Array(RIVALS + 1);
  for (let epoch = 0; epoch < EPOCHS; epoch++) {
    const rate = FIRST_RATE * (1 - epoch / EPOCHS);
    shuffle(order, epoch + 1);
    for (const row of order) {
      const [vector, routes] = [vectorOf(row), contests[row]];
      let total = 0;
      for (let i = 0; i < routes.length; i++) {
        total += odds[i] = Math.exp(SHARPNESS * innerProduct(classifier, routes[i] * dimensions, vector));
      }
      for (let i = 0; i < routes.length; i++) {
        const error = (i === 0 ? 1 : 0) - odds[i] / total;
        if (Math.abs(error) < LEAST_ERROR) continue;
        const from = routes[i] * dimensions;
        for (let d = 0; d < dimensions; d++) classifier[from + d] += rate * error * vector[d];
      }
    }
  }
  return classifier;
}
