import t from 'tap';
import { fuseLearned, trainFusion } from '../dist/index.js';

/** Queries over 30 documents, of which the first is relevant, and gains so much on each side. */
function simulate(count, gains) {
  let seed = 7;
  const random = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const side = (scale, gain) =>
    Array.from({ length: 30 }, (_, at) => ({
      id: `d${(at + 15) % 30}`,
      score: scale * (0.3 + 0.3 * random() + (at === 0 ? gain * random() : 0)),
    }))
      .sort((a, b) => b.score - a.score)
      .slice(0, 20);
  return Array.from({ length: count }, () => {
    return {
      text: side(20, gains.text),
      vector: side(1, gains.vector),
      window: 20,
      terms: 4,
      documents: 30,
      grades: new Map([['d15', 1]]),
    };
  });
}

const queries = simulate(200, { text: 0, vector: 0.5 });
const { model, crossValidation, heldOut } = trainFusion(queries, 3);

t.test('the side that finds the relevant documents gets the weight', async (t) => {
  const { learned, alpha, rrf } = crossValidation.ndcg;
  t.ok(learned > Math.max(alpha, rrf) + 0.1);
  t.ok(model.weights[2] > 5 * model.weights[0]);
  const { weights } = trainFusion(simulate(60, { text: 0.5, vector: 0 }), 0).model;
  t.ok(weights[0] > 3 * weights[2]);
  t.ok([...weights, ...model.weights].every((weight) => weight >= 0));
});

t.test("the first hit's confidence is near to how often it is relevant", async (t) => {
  const sum = (of) => heldOut.reduce((all, [first]) => all + of(first), 0) / heldOut.length;
  t.ok(Math.abs(sum(({ confidence }) => confidence) - sum(({ id }) => Number(id === 'd15'))) < 0.07);
  t.ok(crossValidation.firstHit.calibrationError < 0.1);
});

t.test('confidence never rises down a ranking, and the shares add up to the score', async (t) => {
  const hits = queries.map((query) => fuseLearned(query, model));
  t.ok(
    hits.every((ranking) => ranking.every(({ confidence }, at) => confidence <= (ranking[at - 1]?.confidence ?? 1))),
  );
  t.ok(hits.flat().every(({ shares, combinedScore }) => Math.abs(shares.text + shares.vector - combinedScore) < 1e-9));
});

t.test('the best of a poor lot is not sure, though it leads both sides alone', async (t) => {
  const poor = {
    text: [{ id: 'a', score: 1 }],
    vector: [{ id: 'a', score: 0.05 }],
    window: 20,
    terms: 4,
    documents: 30,
  };
  t.ok(fuseLearned(poor, model)[0].confidence < 0.2);
  t.strictSame(fuseLearned({ ...poor, text: [], vector: [] }, model), []);
});

t.test('judgments of one class only are refused', async (t) => {
  const judged = (grades) => queries.slice(0, 10).map((query) => ({ ...query, grades }));
  t.throws(
    () => trainFusion(judged(new Map([['elsewhere', 1]])), 0),
    /at least 5 queries that find a relevant document, and 0 do/,
  );
  const all = new Map(Array.from({ length: 30 }, (_, at) => [`d${at}`, 1]));
  t.throws(() => trainFusion(judged(all), 0), /every document found is relevant/);
});
