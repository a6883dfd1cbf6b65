import assert from 'node:assert/strict';
import { LIMITS, METRICS } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { VectorIndex } from '../dist/index.js';
import { MemorySource, query, randomVectors } from './support/memory-source.js';
import { plainScan, plainScore } from './support/plain-scan.ts';

const metrics = fc.constantFrom(...METRICS);

function withIndex(use) {
  const index = new VectorIndex({ folder: 'unused', faiss: undefined });
  try {
    return use(index);
  } finally {
    index.close();
  }
}

const searchOnce = (source, request) => withIndex((index) => index.search(source, request));

t.test('the SIMD kernels equal a plain loop at any dimension and scale', async (t) => {
  const dimensions = fc.oneof(fc.integer({ min: 1, max: 70 }), fc.constantFrom(384, 1537, LIMITS.dimensions));
  const scales = fc.constantFrom(1e-12, 1e-3, 1, 1e15);
  const property = fc.property(
    dimensions,
    fc.integer({ min: 1, max: 20 }),
    metrics,
    scales,
    fc.nat(),
    (d, n, metric, scale, seed) => {
      const [probe, ...rows] = randomVectors(n + 1, d, seed).map((vector) => vector.map((value) => value * scale));
      const { hits } = searchOnce(new MemorySource(d, rows), query(probe, { k: n, metric }));
      assert.equal(hits.length, n);
      for (const { owner, score } of hits) {
        const size = metric === 'dot_product' ? Math.hypot(...probe) * Math.hypot(...rows[owner]) : 1;
        assert.ok(Math.abs(score - plainScore(metric, probe, rows[owner])) <= 1e-5 * size);
        assert.equal(score, Math.fround(score));
      }
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});

t.test('any history of adds and removals searches as a plain scan of what is left', async (t) => {
  const owner = fc.integer({ min: 0, max: 24 }).map((n) => (n % 2 ? n : 2 ** 53 - n));
  const step = fc.oneof(
    { weight: 5, arbitrary: fc.record({ put: owner, chunks: fc.integer({ min: 1, max: 9 }), seed: fc.nat(30) }) },
    { weight: 2, arbitrary: fc.record({ remove: owner }) },
    fc.constant({ forget: true }),
    {
      weight: 3,
      arbitrary: fc.record({
        seed: fc.nat(30),
        k: fc.integer({ min: 1, max: 12 }),
        metric: metrics,
        threshold: fc.constantFrom(-Infinity, 0, 0.25),
        oneIn: fc.constantFrom(1, 2, 11),
      }),
    },
  );
  // At 8,000 dimensions a block holds 8 rows, so documents straddle blocks and narrow filters pick their rows.
  const property = fc.property(
    fc.constantFrom(1, 3, 8000),
    fc.array(step, { minLength: 20, maxLength: 60 }),
    (d, steps) => {
      const whole = (chunks, seed) => randomVectors(1, chunks * d, seed)[0].map((value) => Math.round(value * 2) || 1);
      const source = new MemorySource(d);
      withIndex((index) => {
        for (const { put, remove, forget, chunks, seed, oneIn, ...fields } of steps) {
          if (put !== undefined) source.put(put, whole(chunks, seed));
          else if (remove !== undefined) source.remove(remove);
          else if (forget) source.forgetRemovals();
          else {
            const filter = oneIn > 1 ? source.filter((each) => each % oneIn === 1) : undefined;
            const request = query(whole(1, seed), { ...fields, filter });
            assert.deepEqual(index.search(source, request).hits, plainScan(source, request));
          }
        }
      });
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 2, numRuns: 120 }));
});

t.test('a score does not depend on the row, the shard or the neighbours', async (t) => {
  const [probe, ...rows] = randomVectors(702, 383);
  for (const metric of METRICS) {
    const together = searchOnce(new MemorySource(383, rows), query(probe, { k: 701, metric })).hits;
    const alone = (owner) => searchOnce(new MemorySource(383, [rows[owner]]), query(probe, { metric })).hits[0].score;
    t.strictSame(
      together.map((hit) => hit.score),
      together.map((hit) => alone(hit.owner)),
      metric,
    );
  }
});

t.test('cosine is 1 for a vector and itself, and never leaves -1 to 1', async (t) => {
  const scores = randomVectors(200, 37).map((vector) => {
    const source = new MemorySource(
      37,
      [1, 3.3, 1e-14, 1e15, -0.7].map((scale) => vector.map((value) => value * scale)),
    );
    return searchOnce(source, query(vector)).hits;
  });
  t.ok(scores.every((hits) => hits[0].owner === 0 && hits[0].score === 1));
  t.ok(scores.flat().every(({ score }) => Math.abs(score) <= 1 && Math.abs(score) > 0.9999));
});

t.test('the largest vectors allowed have finite scores', async (t) => {
  const huge = new Float32Array(LIMITS.dimensions).fill(1e15);
  const source = new MemorySource(LIMITS.dimensions, [huge, huge.map((value) => -value)]);
  for (const metric of METRICS) {
    t.same(
      searchOnce(source, query(huge, { metric })).hits.map((hit) => Number.isFinite(hit.score)),
      [true, true],
    );
  }
});

t.test('a search reads only what changed since the last', async (t) => {
  const vectors = randomVectors(1001, 8);
  const source = new MemorySource(8, vectors.slice(1));
  withIndex((index) => {
    index.search(source, query(vectors[0]));
    source.reads = 0;
    source.put(5000, vectors[0]);
    for (let owner = 0; owner < 500; owner++) source.remove(owner);
    source.forgetRemovals();
    t.equal(index.search(source, query(vectors[0])).hits[0].owner, 5000);
    t.equal(source.reads, 1);
  });
});

t.test('a matrix spans several WebAssembly memories', async (t) => {
  const vectors = randomVectors(8, LIMITS.dimensions);
  const source = new MemorySource(
    LIMITS.dimensions,
    Array.from({ length: 4000 }, (_, i) => vectors[i % 500 ? 0 : i / 500]),
  );
  withIndex((index) => {
    const owners = vectors.slice(1).map((vector) => index.search(source, query(vector, { k: 1 })).hits[0].owner);
    t.same(owners, [500, 1000, 1500, 2000, 2500, 3000, 3500]);
  });
});

t.test('hundreds of small shards share their memory, and keep their own rows', async (t) => {
  const vectors = randomVectors(600, 16);
  const before = process.memoryUsage.rss();
  const shards = vectors.map((vector) => [new VectorIndex({ folder: 'unused' }), new MemorySource(16, [vector])]);
  const scores = () => shards.map(([index, source], i) => index.search(source, query(vectors[i])).hits[0].score);
  t.ok([...scores(), ...scores()].every((score) => score === 1));
  t.ok(process.memoryUsage.rss() - before < 600 * 64 * 1024);
  for (const [index] of shards) index.close();
});

t.test('an index follows a source that was emptied and filled at another dimension', async (t) => {
  withIndex((index) => {
    index.search(new MemorySource(2, [[1, 2]]), query([1, 2]));
    t.same(index.search(new MemorySource(3, [[1, 2, 3]]), query([1, 2, 3])).hits, [{ owner: 0, chunk: 0, score: 1 }]);
  });
});

t.test('without faiss, hnsw runs flat, says so and asks for no build', async (t) => {
  const request = query([1, 0], { algorithm: 'hnsw' });
  t.strictSame(searchOnce(new MemorySource(2, [[2, 0]]), request), {
    hits: [{ owner: 0, chunk: 0, score: 1 }],
    algorithm: 'flat',
  });
  t.strictSame(searchOnce(new MemorySource(2), request), { hits: [], algorithm: 'flat' });
});

t.test('a bad query is refused with its cause', async (t) => {
  const source = new MemorySource(2, [[1, 0]]);
  t.throws(() => searchOnce(source, query([1, 0, 0])), { code: 'invalid', message: /3 dimensions.* has 2/ });
  t.throws(() => searchOnce(source, query([1, NaN])), { code: 'invalid', message: /not finite/ });
  t.throws(() => searchOnce(source, query([1, 1e30])), { code: 'invalid', message: /too large/ });
  t.throws(() => searchOnce(source, query([1, 0], { k: 1.5 })), { code: 'invalid', message: /whole number/ });
});
