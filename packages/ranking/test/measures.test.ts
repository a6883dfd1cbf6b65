import t from 'tap';
import { measureReliability, measureRouting, ndcg, recall, reciprocalRank } from '../dist/index.js';

t.test('nDCG, recall and reciprocal rank look only as deep as they are asked to', async (t) => {
  const grades = new Map(Object.entries({ a: 2, b: 1, unfound: 1 }));
  const ranking = ['x', 'b', 'a'];
  t.equal(ndcg(ranking, grades, 10), (1 / Math.log2(3) + 2 / 2) / (2 + 1 / Math.log2(3) + 1 / 2));
  t.equal(ndcg(['a'], grades, 1), 1);
  t.strictSame(
    [1, 2, 3].map((depth) => recall(ranking, grades, depth)),
    [0, 1 / 3, 2 / 3],
  );
  t.strictSame(
    [1, 2].map((depth) => reciprocalRank(ranking, grades, depth)),
    [0, 0.5],
  );
});

t.test('calibration error weighs each bin by its answers, and a confidence of 1 is in the last', async (t) => {
  const forecasts = [
    [1, true],
    [1, false],
    [0.25, false],
    [0.25, false],
  ];
  t.strictSame(measureReliability(forecasts.map(([confidence, right]) => ({ confidence, right }))), {
    calibrationError: 0.375,
    bins: [
      { from: 0.2, to: 0.3, count: 2, confidence: 0.25, accuracy: 0 },
      { from: 0.9, to: 1, count: 2, confidence: 1, accuracy: 0.5 },
    ],
  });
});

t.test('to abstain is wrong in scope and right outside it, where the best route is always wrong', async (t) => {
  const texts = [
    { expected: 'a', best: 'a', confidence: 1, abstained: false },
    { expected: 'a', best: 'a', confidence: 0, abstained: true },
    { expected: null, best: 'a', confidence: 0, abstained: true },
    { expected: null, best: 'a', confidence: 1, abstained: false },
  ];
  t.has(measureRouting(texts), { accuracy: 0.5, outOfScopeRecall: 0.5, calibrationError: 0.5 });
  t.equal(measureRouting(texts.slice(0, 2)).outOfScopeRecall, null);
});
