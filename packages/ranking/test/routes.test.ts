import t from 'tap';
import { RouteBm25, RouteRules, RouteScorer, UNTRAINED_WEIGHTS, centroidsOf, fitClassifier } from '../dist/index.js';
import { measureRouting, rankRoutes, trainRouter } from '../dist/index.js';

function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** The slow twin of the vector package's index. */
function plainRows(vectors, dimensions) {
  const score = (query, row) => query.reduce((sum, x, d) => sum + x * vectors[row * dimensions + d], 0);
  return {
    scoreRows: (query, first, count) => Float32Array.from({ length: count }, (_, at) => score(query, first + at)),
    nearest: (query, k) =>
      [...Array(vectors.length / dimensions).keys()].sort((a, b) => score(query, b) - score(query, a)).slice(0, k),
  };
}

const atAngle = (degrees) => [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];

/** Takes the angles of each route's examples. */
function scorerOf(routes, { words = [], rules = new RouteRules() } = {}) {
  const firstRows = [0];
  for (const angles of routes) firstRows.push(firstRows.at(-1) + angles.length);
  const examples = { dimensions: 2, firstRows, vectors: Float32Array.from(routes.flat().flatMap(atAngle)) };
  const centroids = plainRows(centroidsOf(examples), 2);
  const classifier = plainRows(fitClassifier(examples, centroidsOf(examples), centroids), 2);
  const bm25 = new RouteBm25({ k1: 1.5, b: 0.75 });
  for (const route of routes.keys()) bm25.add(words[route] ?? []);
  const scorer = new RouteScorer({
    firstRows,
    examples: plainRows(examples.vectors, 2),
    centroids,
    classifier,
    bm25,
    rules,
  });
  return (angle, text = '') => scorer.shortlist(text, text.split(' '), Float32Array.from(atAngle(angle)));
}

t.test("StrataRouter's BM25 example comes to 4.01 by its own formulas", async (t) => {
  const bm25 = new RouteBm25({ k1: 1.5, b: 0.75 });
  // 100 routes of 10 terms on average, of which 20 have one word and 15 the other.
  for (let route = 0; route < 100; route++) {
    const held = [...(route < 20 ? ['invoice'] : []), ...(route < 15 ? ['payment'] : [])];
    bm25.add([...held, ...Array(([7, 13][route] ?? 10) - held.length).fill('other')]);
  }
  t.equal(bm25.score(['invoice', 'payment']).scores[0].toFixed(2), '4.01');
});

t.test('a word that no route has lowers the sparse score', async (t) => {
  const shortlist = scorerOf([[0], [90]], { words: [['refund'], ['login']] });
  const [alone, padded] = ['refund', 'refund lemon'].map((text) => shortlist(0, text).scores[1]);
  t.equal(alone.toFixed(6), '0.400000');
  t.ok(padded > 0 && padded < alone / 2);
});

t.test('a keyword matches where its words stand together, in order', async (t) => {
  const rules = new RouteRules();
  rules.addKeyword(0, ['credit', 'card']);
  rules.addKeyword(1, ['credit']);
  rules.addKeyword(2, ['constructor']);
  rules.addPattern(3, /#\d+/);
  const matches = (text) => [...rules.match(text, text.split(' '))].sort();
  t.strictSame(['my credit card', 'card credit', 'credit my card #7', 'toString'].map(matches), [
    [0, 1],
    [1],
    [1, 3],
    [],
  ]);
});

t.test('a route far from the text is shortlisted by one example, by its words or by a rule', async (t) => {
  const near = Array.from({ length: 30 }, (_, route) => [route + 1]);
  const rules = new RouteRules();
  rules.addKeyword(32, ['urgent']);
  const words = Object.assign([], { 31: ['quokka'] });
  const { routes } = scorerOf([...near, [0, 170, 180, 190], [180], [180], [180]], { words, rules })(0, 'urgent quokka');
  t.strictSame(
    routes.filter((route) => route >= 30),
    [30, 31, 32],
  );
});

t.test('the classifier finds the border between a wide route and a narrow one, which centroids miss', async (t) => {
  const wide = Array.from({ length: 200 }, (_, at) => -60 + 0.6 * at);
  const { scores } = scorerOf([wide, wide.map((angle) => 80 + angle / 12)])(50);
  t.ok(scores[3] < scores[8]);
  t.ok(scores[4] > scores[9]);
});

t.test('an untrained router weighs three scores, and normalises in three ways', async (t) => {
  const shortlist = { routes: [4, 7, 9], scores: Float64Array.of(0, 0, 0, 9, 9, 1, 1, 1, 0, 0, 0.5, 0, 0, 0, 0) };
  const rank = (normalization, of = shortlist) =>
    rankRoutes(of, { weights: UNTRAINED_WEIGHTS, normalization }, 3).map(
      ({ route, confidence }) => `${route} ${confidence.toFixed(3)}`,
    );
  t.strictSame(rank('sigmoid'), ['7 0.731', '9 0.579', '4 0.500']);
  t.strictSame(rank('minmax'), ['7 1.000', '9 0.320', '4 0.000']);
  t.strictSame(rank('softmax'), ['7 0.533', '9 0.270', '4 0.196']);
  t.strictSame(rank('minmax', { routes: [0, 1], scores: new Float64Array(10) }), ['0 1.000', '1 1.000']);
});

/** Texts whose right route is nearer on average. Route 0 attracts texts that are not its own. */
function simulate(count, seed, outOfScope) {
  const random = seeded(seed);
  return Array.from({ length: count }, () => {
    const route = random() < outOfScope ? null : Math.floor(random() * 4);
    const closeness = [0, 1, 2, 3].map(
      (each) => 0.4 * random() + (each === route ? 0.25 : 0) + (each === 0 ? 0.08 : 0),
    );
    return {
      route,
      shortlist: { routes: [0, 1, 2, 3], scores: Float64Array.from(closeness.flatMap((x) => [x, random(), 0, x, x])) },
    };
  });
}

t.test('after training, a confidence is right as often as it says on texts that were not seen', async (t) => {
  const { calibration, threshold, crossValidation } = trainRouter(simulate(2000, 1, 0.2), { ownThresholds: [] });
  const unseen = simulate(4000, 2, 0.2).map(({ shortlist, route }) => {
    const [{ route: best, confidence }, ...others] = rankRoutes(shortlist, calibration, 4);
    const sum = others.reduce((all, other) => all + other.confidence, confidence);
    return { expected: route, best, confidence, abstained: confidence < threshold, sum };
  });
  const measures = measureRouting(unseen);
  t.ok(measures.calibrationError < 0.04, `calibration error ${measures.calibrationError}`);
  t.ok(Math.abs(measures.accuracy - crossValidation.accuracy) < 0.04);
  t.ok(measures.outOfScopeRecall > 0.3);
  t.ok(unseen.every(({ sum }) => sum <= 1 + 1e-9));
  t.equal(calibration.curves.length, 4);
  const [dense, sparse, rule] = calibration.model.weights;
  t.ok(dense > 3 && Math.abs(sparse) < 0.5, 'noise gets no weight');
  t.equal(rule, 0.7, 'a rule that no example matches keeps its worth');
});

t.test('few examples share one curve, and none out of scope means no abstaining', async (t) => {
  const { calibration, threshold, crossValidation } = trainRouter(simulate(100, 3, 0), { ownThresholds: [] });
  t.strictSame([calibration.curves, threshold, crossValidation.outOfScopeRecall], [[], 0, null]);
});

t.test('the more traffic is expected out of scope, the more of it is turned away', async (t) => {
  const cases = simulate(600, 4, 0.05);
  const [usual, heavy] = [undefined, 0.6].map((outOfScopeShare) =>
    trainRouter(cases, { outOfScopeShare, ownThresholds: [] }),
  );
  t.equal(usual.outOfScopeShare.toFixed(6), '0.100000');
  t.ok(heavy.crossValidation.outOfScopeRecall > usual.crossValidation.outOfScopeRecall + 0.2);
});
