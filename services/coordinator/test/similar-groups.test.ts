import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import similarGroups from '../dist/embedding/similar-groups.js';

const dot = (a, b) => a.reduce((sum, x, d) => sum + x * b[d], 0);
const SCORES = {
  cosine: (a, b) => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)),
  dot_product: dot,
  euclidean: (a, b) => 1 / (1 + Math.hypot(...a.map((x, d) => x - b[d]))),
};
const groupsOf = (rows, metric, threshold) =>
  similarGroups({ vectors: Float32Array.from(rows.flat()), dimensions: rows[0].length, metric, threshold });

t.test('the groups and scores are those of scoring every pair in full', async (t) => {
  const component = fc.constantFrom(0, 0, 0, 0, 0, 0, 0, 0.5, -0.25);
  const row = fc.array(component, { minLength: 20, maxLength: 20 }).map((rest) => [...rest, 0.5]);
  const settings = [fc.constantFrom(...Object.keys(SCORES)), fc.constantFrom(0.4713, 0.6137, 0.8311)];
  const property = fc.property(
    fc.array(row, { minLength: 2, maxLength: 25, size: 'max' }),
    ...settings,
    (rows, metric, threshold) => {
      const pairs = rows.flatMap((a, i) => rows.slice(0, i).map((b, j) => ({ i, j, score: SCORES[metric](a, b) })));
      const close = pairs.filter(({ score }) => score >= threshold);
      let labels = rows.map((_, at) => at);
      for (const { i, j } of close) labels = labels.map((label) => (label === labels[i] ? labels[j] : label));
      const expected = [...new Set(labels)].map((label) => [...rows.keys()].filter((at) => labels[at] === label));
      const groups = groupsOf(rows, metric, threshold);
      assert.deepEqual(
        groups.map(({ members }) => members.map(({ row }) => row)),
        expected.filter(({ length }) => length > 1),
      );
      for (const { members, score } of groups) {
        const scoresOf = (holds) => close.filter(({ i, j }) => holds(i) || holds(j)).map((pair) => pair.score);
        const own = scoresOf((at) => labels[at] === labels[members[0].row]);
        assert(Math.abs(score - own.reduce((a, b) => a + b) / own.length) < 1e-5);
        for (const member of members)
          assert(Math.abs(member.score - Math.max(...scoresOf((at) => at === member.row))) < 1e-5);
      }
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 200 }));
});

t.test('equal vectors meet a threshold of 1', async (t) => {
  const rows = [
    [0.1, 0.7, 0.3],
    [0.3, 0.1, 0.7],
    [0.1, 0.7, 0.3],
  ];
  for (const metric of ['cosine', 'euclidean']) {
    t.same(groupsOf(rows, metric, 1), [
      {
        members: [
          { row: 0, score: 1 },
          { row: 2, score: 1 },
        ],
        score: 1,
      },
    ]);
  }
});
