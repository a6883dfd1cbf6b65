import assert from 'node:assert/strict';
import { LIMITS, METRICS } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { Arena, SLOT_FLOATS } from '../dist/exact/arena.js';
import { Block } from '../dist/exact/block.js';
import { CeilingBlock, Coding } from '../dist/exact/ceiling-block.js';
import { CodeScan } from '../dist/exact/scans.js';
import { scanSource } from '../dist/exact/score-entry.js';
import { VectorIndex } from '../dist/index.js';
import { TopHits } from '../dist/top-hits.js';
import { MemorySource, query, randomVectors } from './support/memory-source.js';

const metrics = fc.constantFrom(...METRICS);
const scales = fc.constantFrom(1, 1, 1, 3.3, -1, 1e-6, 1e-12, 1e-20, 1e-42, 0, 1e6, 1e15);

/** Each turns noise into a kind of vector. `shared` is the same for all vectors of a case. */
const SHAPES = {
  noise: (noise) => noise,
  alike: (noise, shared) => noise.map((value, i) => shared[i] + value / 300),
  'a bit apart': (noise, shared) => noise.map((value, i) => shared[i] * (1 + value * 2 ** -22)),
  copies: (_, shared) => shared,
  whole: (noise) => noise.map(Math.round),
  spiky: (noise) => noise.map((value) => value ** 41),
  level: (noise) => noise.map(() => 1),
};
const recipes = fc.record({ shape: fc.constantFrom(...Object.keys(SHAPES)), scale: scales, seed: fc.nat() });

function vectorOf(dimensions, { shape, scale, seed }) {
  const [[noise], [shared]] = [randomVectors(1, dimensions, seed), randomVectors(1, dimensions, 7)];
  return SHAPES[shape](noise, shared).map((value) => value * scale);
}

function plainHits(source, { vector, metric, k, threshold, filter }) {
  const top = new TopHits(k, threshold);
  scanSource(source, 0, { vector, metric }, filter, top);
  return top.sorted();
}

// The last slot of a memory, so that reading past a block's end fails.
const [floatSlot, codeSlot] = [0, 1].map(() => ({ arena: new Arena(1), start: SLOT_FLOATS }));

function assertBelowCeiling(coding, row, vector, metric, place = 0) {
  const [floats, codes] = [new Block(floatSlot, row.length), new CeilingBlock(codeSlot, coding)];
  floats.write(0, row);
  codes.write(place, row);
  const [[score], [ceiling]] = [floats.score({ vector, metric }, 0, 1), codes.score({ vector, metric }, place, 1)];
  assert.ok(score <= ceiling, `${score} is above ${ceiling}`);
  return ceiling - score;
}

t.test('no score passes its ceiling, whatever the axis and the sizes of the numbers', async (t) => {
  const dimensions = fc.oneof(
    { weight: 30, arbitrary: fc.integer({ min: 1, max: 100 }) },
    { weight: 1, arbitrary: fc.constantFrom(384, 1537, 8000, LIMITS.dimensions) },
  );
  const property = fc.property(dimensions, recipes, recipes, recipes, (d, ...three) => {
    const [axis, row, vector] = three.map((recipe) => vectorOf(d, recipe));
    const coding = new Coding(d, [axis]);
    for (const metric of METRICS) assertBelowCeiling(coding, row, vector, metric, coding.layout.rowsPerBlock - 1);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 4, numRuns: 3000 }));
});

t.test('a query along the very error of the codes comes close to the ceiling, and stays below', async (t) => {
  const d = 384;
  const coding = new Coding(d, []);
  for (const row of randomVectors(20, d)) {
    const step = Math.max(...row.map(Math.abs)) / 127.5;
    const missed = row.map((value) => value / step + 127.5 - Math.round(value / step + 127.5));
    assert.ok(assertBelowCeiling(coding, row, missed, 'cosine') < 6e-4);
    t.ok(assertBelowCeiling(coding, row, row, 'cosine') > 2e-3);
  }
});

t.test('after any history, a scan of codes gives the hits of a plain scan, to the bit', async (t) => {
  const step = fc.oneof(
    fc.record({ put: fc.nat(150), documents: fc.integer({ min: 1, max: 120 }), chunks: fc.nat(3), recipe: recipes }),
    fc.record({ removeOneIn: fc.constantFrom(2, 3, 20), forget: fc.boolean() }),
    fc.record({
      recipe: recipes,
      k: fc.constantFrom(1, 2, 10, 500),
      metric: metrics,
      threshold: fc.constantFrom(-Infinity, -Infinity, 0, 0.25, 1),
      oneIn: fc.constantFrom(1, 1, 2, 97),
    }),
  );
  // At 1,100 dimensions the rows fill several blocks, and a narrow filter picks its rows.
  const dimensions = fc.constantFrom(2, 17, 17, 40, 40, 1100);
  const property = fc.property(dimensions, fc.array(step, { minLength: 10, maxLength: 20 }), (d, steps) => {
    const source = new MemorySource(d);
    let scan;
    for (const { put, documents, chunks, recipe, removeOneIn, forget, oneIn, ...fields } of steps) {
      if (put !== undefined) {
        for (let owner = put; owner < put + documents; owner++) {
          const vectors = new Float32Array((1 + (owner % (chunks + 1))) * d);
          for (let at = 0; at < vectors.length; at += d)
            vectors.set(vectorOf(d, { ...recipe, seed: recipe.seed + owner + at }), at);
          source.put(owner, vectors);
        }
      } else if (removeOneIn) {
        for (let owner = 0; owner < 270; owner += removeOneIn) source.remove(owner);
        if (forget) source.forgetRemovals();
      } else {
        const filter = oneIn > 1 ? source.filter((owner) => owner % oneIn === 1) : undefined;
        const request = query(vectorOf(d, recipe), { ...fields, filter });
        const top = new TopHits(request.k, request.threshold);
        (scan ??= new CodeScan(source, 0)).matrix.follow(source);
        scan.search(source, { vector: request.vector, metric: request.metric }, filter, top);
        assert.deepEqual(top.sorted(), plainHits(source, request));
      }
    }
    scan?.matrix.close();
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 5, numRuns: 60 }));
});

function openFlat(t, source) {
  const index = new VectorIndex({ folder: 'unused', faiss: undefined });
  t.teardown(() => index.close());
  return {
    search: (request) => index.search(source, request).hits,
    bytesForEachNumber: () => index.states(source)[0].memoryBytes / source.vectorCount / source.dimensions,
  };
}

t.test('a shard that grows trades its floats for codes, and reads little more than its hits', async (t) => {
  // As with some real models, one dimension is large in every vector.
  const [vector, ...rows] = randomVectors(5001, 256).map((each) => each.fill(20 + each[1], 0, 1));
  const source = new MemorySource(256, rows.slice(0, 1000));
  const flat = openFlat(t, source);
  flat.search(query(vector));
  t.ok(flat.bytesForEachNumber() >= 4);
  for (let owner = 1000; owner < rows.length; owner++) source.put(owner, rows[owner]);
  flat.search(query(vector));
  t.ok(flat.bytesForEachNumber() < 1.4);
  for (const metric of METRICS) {
    const expected = plainHits(source, query(vector, { metric }));
    source.reads = 0;
    t.strictSame(flat.search(query(vector, { metric })), expected);
    t.ok(source.reads < 30, `${metric} read ${source.reads}`);
  }
});

t.test('vectors that codes cannot tell apart are soon held as floats, though not for ever', async (t) => {
  const [vector, ...rows] = randomVectors(301, 4096).map((each) => each.map((value) => 1e4 + value));
  const source = new MemorySource(4096, rows);
  const request = query(vector, { metric: 'euclidean' });
  const expected = plainHits(source, request);
  const flat = openFlat(t, source);
  for (let round = 0; round < 4; round++) t.strictSame(flat.search(request), expected);
  source.reads = 0;
  t.strictSame(flat.search(request), expected);
  t.equal(source.reads, 0);
  t.ok(flat.bytesForEachNumber() > 4);
  for (let round = 0; round < 300; round++) flat.search({ ...request, metric: 'cosine', threshold: 2 });
  t.ok(flat.bytesForEachNumber() < 1.4);
});
