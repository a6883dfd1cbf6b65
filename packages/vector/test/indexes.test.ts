import { METRICS, DEFAULT_LIMITS } from '@shoal/core';
import { join } from 'node:path';
import t from 'tap';
import { AddonLock } from '../dist/faiss/addon.js';
import { Faiss } from '../dist/faiss/faiss.js';
import { HNSW, MemoryIndex } from '../dist/index.js';
import { MemorySource, query, randomVectors } from './support/memory-source.js';
import { plainScore } from './support/plain-scan.ts';
import { addon, COMPRESSED, faiss, INDEXES, lock, openShard, recallOf } from './support/shard.ts';

const D = 12;
const vectors = randomVectors(4000, D);
const probes = randomVectors(30, D, 5);
const sourceOf = (count) => new MemorySource(D, vectors.slice(0, count));
const queriesOf = (vectors, fields) => vectors.map((vector) => query(vector, fields));

for (const algorithm of INDEXES) {
  t.test(`${algorithm}: adds, updates and removals show at once, with or without the journal`, async (t) => {
    const source = sourceOf(2000);
    const shard = openShard(t, source);
    shard.build({ algorithm });
    for (const [i, each] of queriesOf(probes, { algorithm }).entries()) {
      const [first, second] = shard.search(each).hits;
      source.remove(first.owner);
      source.put(
        second.owner,
        each.vector.map((value) => -value),
      );
      source.put(10_000 + i, each.vector);
      if (i % 2) source.forgetRemovals();
      const { hits, ...rest } = shard.search(each);
      const gone = hits.filter(({ owner }) => owner === first.owner || owner === second.owner);
      t.same([hits.length, hits[0].owner, gone, rest], [10, 10_000 + i, [], { algorithm }]);
    }
  });

  t.test(`${algorithm}: hundreds of copies of a vector do not trap a search, and all are found`, async (t) => {
    const folder = t.testdir();
    const [common, ...distinct] = [0, 1, 2].map((seed) => randomVectors(seed ? 700 : 8, 24, seed + 1));
    for (const metric of METRICS) {
      const source = new MemorySource(24);
      const shard = openShard(t, source, { folder });
      // The second round extends the saved index.
      for (const round of distinct) {
        for (const [i, vector] of round.entries()) {
          const scale = metric === 'cosine' ? 1 + (i % 7) / 3 : 1;
          source.put(source.lastEntry, vector);
          source.put(
            source.lastEntry,
            common[i % 8].map((value) => value * scale),
          );
        }
        shard.build({ algorithm, metric });
      }
      const queries = queriesOf([...common, ...randomVectors(40, 24, 9)], { algorithm, metric });
      source.reads = 0;
      for (const each of queries) shard.search(each);
      t.ok(source.reads < queries.length * 400, 'no search fell back on a scan');
      t.ok(recallOf(shard, queries) > 0.93, metric);
    }
  });

  t.test(`${algorithm}: the smallest, largest, longest and most alike vectors build and search`, async (t) => {
    const folder = t.testdir();
    const scaled = (count, dimensions, scale) =>
      randomVectors(count, dimensions).map((vector, row) => vector.map((value) => value * scale(row)));
    const sets = {
      'one dimension': scaled(400, 1, () => 1),
      tiny: scaled(400, 3, () => 1e-14),
      huge: scaled(400, 3, () => 1e15),
      'tiny and huge': scaled(400, 3, (row) => (row % 2 ? 1e-14 : 1e15)),
      identical: Array(400).fill(vectors[0]),
      // The rotation of opq is a square matrix, and is learned in blocks from 513 dimensions on.
      long: scaled(12, algorithm === 'opq' ? 515 : DEFAULT_LIMITS.dimensions, () => 1e15),
    };
    for (const [name, rows] of Object.entries(sets)) {
      const shard = openShard(t, new MemorySource(rows[0].length, rows), { folder: join(folder, name) });
      for (const metric of name === 'long' ? ['euclidean'] : METRICS) {
        shard.build({ algorithm, metric });
        const [found, exact] = [algorithm, 'flat'].map((each) =>
          shard.search(query(rows[0], { algorithm: each, metric })),
        );
        const isNear = found.hits[7].score >= exact.hits[9].score;
        t.same([found.algorithm, isNear], [algorithm, true], `${name}, ${metric}`);
      }
    }
  });
}

t.test('a compressed index finds matches that are all far from the query without reading them all', async (t) => {
  const source = sourceOf(4000);
  const shard = openShard(t, source);
  const filter = source.filter((owner) => plainScore('cosine', vectors[owner], probes[0]) < 0);
  for (const algorithm of COMPRESSED) {
    shard.build({ algorithm });
    source.reads = 0;
    t.equal(shard.search(query(probes[0], { algorithm, filter })).hits.length, 10);
    t.ok(source.reads <= 400, `${algorithm} read ${source.reads} of ${filter.size}`);
  }
});

t.test('ivf probes as many lists as its vectors need', async (t) => {
  const root = t.testdir();
  const even = randomVectors(3050, 64);
  const centres = randomVectors(50, 64, 2);
  const clustered = even.map((noise, row) => noise.map((value, i) => centres[row % 50][i] + value / 4));
  const [few, many] = [clustered, even].map((rows, set) => {
    const shard = openShard(t, new MemorySource(64, rows.slice(50)), { folder: join(root, `${set}`) });
    shard.build({ algorithm: 'ivf' });
    t.ok(recallOf(shard, queriesOf(rows.slice(0, 50), { algorithm: 'ivf' })) >= 0.9);
    return shard.stateOf('ivf').parameters.nprobe;
  });
  t.equal(few, 10);
  t.ok(many > 30);
});

t.test('search parameters act at once, and trade recall for work', async (t) => {
  const rows = randomVectors(4030, 32);
  const shard = openShard(t, new MemorySource(32, rows.slice(30)));
  for (const [algorithm, name, low, high] of [
    ['hnsw', 'efSearch', 1, 300],
    ['ivf', 'nprobe', 1, 60_000],
    ['pq', 'rescore', 10, 500],
    ['bq', 'rescore', 10, 500],
  ]) {
    shard.build({ algorithm });
    const [worse, better] = [low, high].map((value) =>
      recallOf(shard, queriesOf(rows.slice(0, 30), { algorithm, parameters: { [name]: value } })),
    );
    t.ok(worse < 0.95 && better > 0.99, `${algorithm}: ${worse} and ${better}`);
  }
});

t.test('a memory index scores any range of rows, and finds the same nearest by graph as by scan', async (t) => {
  const rows = randomVectors(600, 300);
  const index = new MemoryIndex(Float32Array.from(rows.flatMap((row) => [...row])), 300);
  t.teardown(() => index.close());
  const scores = index.scoreRows(rows[7], 200, 300);
  t.ok(scores.every((score, i) => Math.abs(score - plainScore('dot_product', rows[7], rows[200 + i])) < 1e-3));
  const exact = index.nearest(rows[7], 3);
  t.equal(exact[0], 7);
  t.same(
    [1, 2, 3].map(() => index.growGraph(faiss, HNSW, 250)),
    [false, false, true],
  );
  t.same(index.nearest(rows[7], 3), exact);
  t.equal(index.nearest(rows[7], 1000).length, 600);
});

// faiss-node's prebuilt binary is this addon without the extensions.
for (const [name, each] of [
  ['our addon', faiss],
  ["faiss-node's own methods", new Faiss(new AddonLock(addon, lock), undefined)],
]) {
  t.test(`${name}: indexes are searched at any k and filter`, async (t) => {
    const source = new MemorySource(4, randomVectors(each.extensions ? 4000 : 1000, 4));
    const shard = openShard(t, source, { faiss: each });
    for (const algorithm of INDEXES) {
      const parameters = { subspaces: 2 };
      await shard.update({ algorithm, parameters });
      for (const fields of [{}, { k: 150 }, { k: 5000 }, { filter: source.filter((owner) => owner % 5 === 0) }]) {
        const recall = recallOf(shard, queriesOf(randomVectors(10, 4, 5), { algorithm, parameters, ...fields }));
        t.ok(recall > 0.95, `${algorithm}, ${Object.keys(fields)}: ${recall}`);
      }
    }
  });

  t.test(`${name}: what would abort the process throws instead`, async (t) => {
    const unwritable = join(t.testdir(), 'gone', 'index');
    const point = Float32Array.of(1, 2);
    const trained = [each.createIvf(2, 'l2', { lists: 4, nprobe: 4 }), each.createPq(2, 'l2', 1, false)];
    for (const index of trained) {
      t.throws(() => index.add(point), /not trained/);
      t.same([...index.nearest(point, 5, 4)], []);
      t.throws(() => index.train(new Float32Array(0), 256, () => false), /no vectors/);
      t.throws(() => index.train(Float32Array.of(1, Infinity), 256, () => false), /not finite/);
      index.train(point, 256, () => false);
    }
    for (const index of [each.createHnsw(2, 'l2', HNSW), ...trained]) {
      t.same([...index.nearest(point, 5, 4)], []);
      t.throws(() => index.add(Float32Array.of(1, 2, 3)), /do not fit/);
      t.throws(() => index.add(Float32Array.of(1, NaN)), /not finite/);
      t.throws(() => index.add(Float32Array.of(1, 1e30)), /too large/);
      index.add(point);
      t.throws(() => index.nearest(Float32Array.of(1, 2, 3, 4), 1, 4), /do not fit/);
      t.same([...index.nearest(point, 0, 4)], []);
      t.same([...index.nearest(point, 5, 4)], [0]);
      t.throws(() => index.write(unwritable), /no such file/i);
    }
    t.throws(() => each.createHnsw(0, 'l2', HNSW), /0 for dimensions/);
    t.throws(() => each.createHnsw(2, 'l2', { ...HNSW, m: 1 }), /1 for m/);
    t.throws(() => each.createIvf(2, 'l2', { lists: 0, nprobe: 1 }), /0 for lists/);
    t.throws(() => each.createPq(2, 'l2', 3, true), /3 for subspaces/);
  });
}

t.test(
  'a graph gives exact scores from its own floats where it holds them as they are, and else reads them',
  async (t) => {
    const unit = (vector, length = 1) => vector.map((value) => (value * length) / Math.hypot(...vector));
    for (const [metric, stored, readsNone] of [
      ['cosine', (vector, i) => unit(vector, 1 + 1e-5 * Math.sin(i)), true],
      ['cosine', (vector, i) => unit(vector, i % 2 ? 1 : 1.001), false],
      ['dot_product', (vector) => vector, true],
      ['euclidean', (vector) => vector, true],
    ]) {
      const source = new MemorySource(D, vectors.slice(0, 1500).map(stored));
      const shard = openShard(t, source);
      shard.build({ algorithm: 'hnsw', metric });
      for (let i = 1500; i < 3000; i++) source.put(i, stored(vectors[i], i));
      shard.build({ algorithm: 'hnsw', metric });
      const queries = queriesOf(probes, { algorithm: 'hnsw', metric });
      source.reads = 0;
      for (const each of queries) shard.search(each);
      t.equal(source.reads === 0, readsNone, metric);
      t.ok(recallOf(shard, queries) > 0.98, 'with the scores of a flat search');
    }
  },
);
