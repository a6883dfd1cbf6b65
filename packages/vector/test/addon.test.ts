import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { AddonLock } from '../dist/faiss/addon.js';
import { Faiss } from '../dist/faiss/faiss.js';
import { HNSW, selfTestFaiss } from '../dist/index.js';
import { runAtOnce } from '../dist/indexes/steps.js';
import { randomVectors } from './support/memory-source.js';
import { plainScore } from './support/plain-scan.ts';
import { addon, faiss, lock } from './support/shard.ts';

const skip = faiss.extensions ? false : "faiss-node's prebuilt binary has none of Shoal's kernels";

t.test('every kernel that this processor runs equals a plain loop, and faiss calls ours', { skip }, async (t) => {
  const property = fc.property(fc.integer({ min: 1, max: 1000 }), fc.nat(3), fc.nat(), (dimensions, offset, seed) => {
    const [x, y] = randomVectors(2, dimensions + 8, seed).map((vector) => vector.subarray(offset, offset + dimensions));
    const { callsFromFaiss, variants } = faiss.extensions.kernels(x, y);
    assert.ok(callsFromFaiss > 0);
    for (const { innerProduct, squaredDistance } of variants) {
      assert.ok(Math.abs(innerProduct - plainScore('dot_product', x, y)) < 1e-6 * dimensions);
      assert.ok(Math.abs(1 / (1 + Math.sqrt(squaredDistance)) - plainScore('euclidean', x, y)) < 1e-6);
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 300 }));
});

t.test('faiss is given the widest kernels that the processor has', { skip }, async (t) => {
  const flags = readFileSync('/proc/cpuinfo', 'utf8').split(/\s+/);
  const needs = { 'AVX-512': 'avx512f', AVX2: 'avx2', NEON: 'asimd' };
  t.same(
    faiss.extensions.kernels(Float32Array.of(1), Float32Array.of(1)).variants.map(({ name }) => name),
    [...Object.keys(needs).filter((name) => flags.includes(needs[name])), 'plain'],
  );
});

t.test("a walk of the graph finds nodes as near as faiss's own search does, in order", { skip }, async (t) => {
  const path = join(t.testdir(), 'graph');
  const cases = fc.record({
    dimensions: fc.integer({ min: 3, max: 40 }),
    count: fc.integer({ min: 1, max: 300 }),
    metric: fc.constantFrom('innerProduct', 'l2'),
    m: fc.constantFrom(4, 16),
    efSearch: fc.constantFrom(1, 5, 30, 1000),
    seed: fc.nat(),
  });
  const property = fc.property(cases, ({ dimensions, count, metric, m, efSearch, seed }) => {
    const graph = faiss.createHnsw(dimensions, metric, { m, efConstruction: 20, efSearch });
    const rows = randomVectors(count, dimensions, seed);
    for (const row of rows) graph.add(row);
    graph.write(path);
    // Without the extensions, faiss-node reads and searches it.
    const theirs = runAtOnce(new Faiss(new AddonLock(addon, lock), undefined).read(path, dimensions, false));
    for (const vector of randomVectors(10, dimensions, seed + 1)) {
      const scoreOf = (node) => plainScore(metric === 'l2' ? 'euclidean' : 'dot_product', vector, rows[node]);
      const [found, expected] = [graph, theirs].map((index) => [...index.nearest(vector, efSearch, efSearch)]);
      assert.equal(new Set(found).size, found.length);
      assert.ok(found.every((node, rank) => rank === 0 || scoreOf(node) <= scoreOf(found[rank - 1]) + 1e-6));
      // faiss 1.7.3 miscounts its candidates, and may stop a few steps early.
      assert.ok(expected.every((node, rank) => scoreOf(found[rank]) >= scoreOf(node) - 1e-6));
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 6, numRuns: 60 }));
});

t.test('a full disk fails the write, and a released index is empty', { skip }, async (t) => {
  const graph = faiss.createHnsw(2, 'l2', HNSW);
  graph.add(Float32Array.of(1, 2));
  t.throws(() => graph.write('/dev/full'), /No space left/);
  graph.add(Float32Array.from(randomVectors(1, 2000)[0]));
  t.throws(() => graph.write('/dev/full'), /No space left/);
  graph.release();
  t.equal(graph.count, 0);
});

t.test('loading and using faiss starts no threads', { skip }, async (t) => {
  const script = `
    const threads = () => require('node:fs').readdirSync('/proc/self/task').length;
    import(process.argv[1]).then(({ selfTestFaiss }) => {
      const before = threads();
      selfTestFaiss(process.argv[2]);
      console.log(threads() - before);
    });`;
  const args = ['-e', script, new URL('../dist/index.js', import.meta.url).href, addon];
  t.equal(execFileSync(process.execPath, args, { env: {}, encoding: 'utf8' }), '0\n');
});

t.test('the self-test names a file that is no addon', async (t) => {
  t.throws(() => selfTestFaiss(join(t.testdir({ 'bad.node': 'text' }), 'bad.node')), /bad\.node/);
});
