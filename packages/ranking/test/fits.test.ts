import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { crossValidate } from '../dist/fit/cross-validation.js';
import { fitConfidenceCurve, fitIsotonic, readCurve } from '../dist/fit/isotonic.js';
import { fitLogistic } from '../dist/fit/logistic.js';

const reference = JSON.parse(readFileSync(new URL('fixtures/scikit-learn.json', import.meta.url), 'utf8'));
const curveOf = (x, y, weights = []) => fitIsotonic(x.map((x, at) => ({ x, y: y[at], weight: weights[at] ?? 1 })));
const rounded = (values, digits = 9) => values.map((value) => Number(value.toFixed(digits)));
const widestGap = (a, b) => Math.max(...a.map((value, at) => Math.abs(value - b[at])));
const flat = (width) => ({ weights: Array(width).fill(0), intercept: 0 });

t.test("isotonic curves agree with scikit-learn's", async (t) => {
  for (const { name, x, y, weights, at, expected } of reference.isotonic) {
    const curve = curveOf(x, y, weights);
    const found = at.map((score) => readCurve(curve, score));
    t.ok(widestGap(found, expected) < 1e-12, name);
  }
});

t.test("logistic weights agree with scikit-learn's", async (t) => {
  for (const { name, x, y, weights, c, coefficients, intercept } of reference.logistic) {
    const choices = x.map((features, at) => ({ features, right: y[at] ? [0] : [], weight: weights[at] }));
    const model = fitLogistic(choices, { prior: flat(3), penalty: 1 / c, interceptPenalty: 0 });
    t.ok(widestGap([...model.weights, model.intercept], [...coefficients, intercept]) < 1e-5, name);
  }
});

t.test("StrataRouter's curves are straight between their points, and level beyond them", async (t) => {
  const curve = curveOf([0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95], [0.71, 0.74, 0.76, 0.8, 0.88, 0.9, 0.91, 0.97]);
  t.strictSame(rounded([0.73, 0, 1].map((score) => readCurve(curve, score))), [0.784, 0.71, 0.97]);
  const easy = curveOf([0.6, 0.7, 0.8, 0.9], [0.82, 0.88, 0.93, 0.98]);
  const hard = curveOf([0.6, 0.7, 0.8, 0.9], [0.65, 0.72, 0.81, 0.9]);
  t.strictSame(rounded([readCurve(easy, 0.75), readCurve(hard, 0.75)]), [0.905, 0.765]);
});

t.test('pooling goes backwards: 2, 3, 0 is 5/3 three times', async (t) => {
  const curve = curveOf([1, 2, 3], [2, 3, 0]);
  t.strictSame(rounded([1, 2, 3].map((x) => readCurve(curve, x))), rounded([5 / 3, 5 / 3, 5 / 3]));
});

t.test('a curve never falls, and a confidence stays from 0 to 1', async (t) => {
  const unit = fc.oneof(
    fc.double({ min: 0, max: 1, noNaN: true }),
    fc.nat(20).map((n) => n / 20),
  );
  const weight = fc.double({ min: 0.01, max: 100, noNaN: true });
  const points = fc.array(fc.record({ x: unit, y: unit, weight }), { minLength: 1, maxLength: 40 });
  const rises = (curve, probes) =>
    [-1, 2, ...probes, ...curve.x]
      .sort((a, b) => a - b)
      .map((x) => readCurve(curve, x))
      .every((y, at, all) => y >= (all[at - 1] ?? 0) && y <= 1);
  const property = fc.property(points, fc.array(unit), (observations, probes) => {
    const outcomes = observations.map(({ x, y, weight }) => ({ probability: x, right: y > 0.5, weight }));
    return rises(fitIsotonic(observations), probes) && rises(fitConfidenceCurve(outcomes), probes);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 9, numRuns: 500 }));
});

t.test('a few right answers make a curve neither certain, nor sure of weaker evidence', async (t) => {
  const curve = fitConfidenceCurve([0.8, 0.9, 0.95].map((probability) => ({ probability, right: true, weight: 1 })));
  t.strictSame(rounded([1, 0.08].map((x) => readCurve(curve, x))), rounded([6 / 7, 0.6 / 7]));
});

t.test('a choice among options gives each its observed share', async (t) => {
  const features = [1, 0, 0, 1, 0, 0];
  const choices = [[0], [1], [2], []].map((right, at) => ({ features, right, weight: [4, 3, 2, 1][at] }));
  const { weights, intercept } = fitLogistic(choices, { prior: flat(2), penalty: 0, interceptPenalty: 0 });
  t.strictSame(rounded([...weights, intercept].map(Math.exp), 5), [2, 1.5, 2]);
});

t.test('a weight that the data say nothing of keeps its prior, and one held at zero stays there', async (t) => {
  const choices = [{ features: [1, 0, 0, 0, 1, 0], right: [0], weight: 10 }];
  const options = { prior: { weights: [0, 0, 0.7], intercept: 0 }, penalty: 1, interceptPenalty: 1, forced: true };
  t.ok(fitLogistic(choices, options).weights[1] < 0);
  const { weights } = fitLogistic(choices, { ...options, nonNegative: true });
  t.ok(weights[0] > 0);
  t.strictSame(weights.slice(1), [0, 0.7]);
});

t.test('cross-validation predicts each case by a model that saw four fifths, but not it', async (t) => {
  const seen = crossValidate(
    [...Array(10).keys()],
    (cases) => cases,
    (cases, each) => [cases.length, cases.includes(each)],
  );
  t.strictSame(seen, Array(10).fill([8, false]));
});
