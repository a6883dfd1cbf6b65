import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { LIMITS, METRICS } from '@shoal/core';
import t from 'tap';
import { AddonLock } from '../dist/faiss/addon.js';
import { Faiss } from '../dist/faiss/faiss.js';
import { HNSW } from '../dist/index.js';
import { MemorySource, query, randomVectors } from './support/memory-source.js';
import { addon, faiss, lock, openShard, recallOf } from './support/shard.ts';

const D = 12;
const vectors = randomVectors(4000, D);
const queries = randomVectors(30, D, 5).map((vector) => query(vector, { algorithm: 'hnsw' }));
const [request] = queries;
const sourceOf = (count) => new MemorySource(D, vectors.slice(0, count));
const stateOf = ({ algorithm, build }) => [algorithm, build?.metric];
const fileOf = (shard) => join(shard.folder, 'cosine.hnsw');

t.test('flat runs until the graph is built, which the index then finds by itself', async (t) => {
  const shard = openShard(t, sourceOf(2000));
  const before = shard.search(request);
  t.same(stateOf(before), ['flat', 'cosine']);
  shard.build();
  t.strictSame(shard.search(request), { hits: before.hits, algorithm: 'hnsw' });
  t.same(stateOf(shard.search({ ...request, metric: 'euclidean' })), ['flat', 'euclidean']);
});

t.test('after a restart the graph serves at once, and only candidates are read', async (t) => {
  const source = sourceOf(2000);
  const { folder, build } = openShard(t, source);
  build();
  source.reads = 0;
  t.same(stateOf(openShard(t, source, { folder }).search(request)), ['hnsw', undefined]);
  t.ok(source.reads < 20);
});

t.test('the matrix that stood in for a graph is dropped, unless flat searches use it', async (t) => {
  const root = t.testdir();
  for (const [algorithm, reads] of [
    ['hnsw', 500],
    ['flat', 0],
  ]) {
    const source = sourceOf(500);
    const shard = openShard(t, source, { folder: join(root, algorithm) });
    shard.search({ ...request, algorithm });
    shard.build();
    shard.search(request);
    source.reads = 0;
    shard.search({ ...request, algorithm: 'flat' });
    t.equal(source.reads, reads);
  }
});

t.test('adds, updates and removals show at once, with or without the journal', async (t) => {
  const source = sourceOf(2000);
  const shard = openShard(t, source);
  shard.build();
  for (const [i, each] of queries.entries()) {
    const [first, second] = shard.search(each).hits;
    source.remove(first.owner);
    source.put(
      second.owner,
      each.vector.map((value) => -value),
    );
    source.put(10_000 + i, each.vector);
    if (i % 2) source.forgetRemovals();
    const { hits, build } = shard.search(each);
    t.same([hits, build], [shard.search({ ...each, algorithm: 'flat' }).hits, undefined]);
  }
});

t.test('a long tail extends the graph, and many removals rebuild it', async (t) => {
  const source = sourceOf(2000);
  const shard = openShard(t, source);
  shard.build();
  for (let owner = 2000; owner < 4000; owner++) source.put(owner, vectors[owner]);
  t.same(stateOf(shard.search(request)), ['hnsw', 'cosine']);
  source.reads = 0;
  shard.build();
  t.equal(source.reads, 2000, 'only the tail is read');
  t.same(stateOf(shard.search(request)), ['hnsw', undefined]);
  t.ok(recallOf(shard, queries) > 0.98);

  const full = statSync(fileOf(shard));
  shard.build();
  t.equal(statSync(fileOf(shard)).ino, full.ino, 'a repeated request does nothing');

  for (let owner = 0; owner < 4000; owner += 2) source.remove(owner);
  t.same(stateOf(shard.search(request)), ['hnsw', 'cosine']);
  t.ok(recallOf(shard, queries) > 0.98);
  shard.build();
  t.same(stateOf(shard.search(request)), ['hnsw', undefined]);
  t.ok(statSync(fileOf(shard)).size < full.size * 0.6);
  t.ok(recallOf(shard, queries) > 0.98);
});

t.test('writes between the snapshots of a build are not lost', async (t) => {
  const source = sourceOf(2000);
  const shard = openShard(t, source);
  let snapshots = 0;
  const withSource = (use) => {
    for (let i = 0; i < 20; i++) source.put((snapshots * 331 + i * 97) % 2000, vectors[2000 + snapshots * 20 + i]);
    if (snapshots++ % 3 === 0) source.forgetRemovals();
    return use(source);
  };
  shard.build('cosine', { withSource });
  t.ok(snapshots > 5);
  t.equal(
    recallOf(
      shard,
      vectors.slice(1900, 2300).map((vector) => query(vector, { k: 3 })),
    ),
    1,
  );
});

t.test('hundreds of copies of a vector do not trap a search, and all are found', async (t) => {
  const folder = t.testdir();
  const [common, ...distinct] = [0, 1, 2].map((seed) => randomVectors(seed ? 1200 : 8, 48, seed + 1));
  const probes = [...common, ...randomVectors(40, 48, 9)];
  for (const metric of METRICS) {
    const source = new MemorySource(48);
    const shard = openShard(t, source, { folder });
    // The second round extends the saved graph.
    for (const round of distinct) {
      for (const [i, vector] of round.entries()) {
        const scale = metric === 'cosine' ? 1 + (i % 7) / 3 : 1;
        source.put(source.lastEntry, vector);
        source.put(
          source.lastEntry,
          common[i % 8].map((value) => value * scale),
        );
      }
      shard.build(metric);
    }
    source.reads = 0;
    for (const probe of probes) shard.search(query(probe, { metric, algorithm: 'hnsw' }));
    t.ok(source.reads < probes.length * 400, 'no search fell back on a scan');
    t.ok(
      recallOf(
        shard,
        probes.map((probe) => query(probe, { metric })),
      ) > 0.98,
      metric,
    );
  }
});

t.test('a graph from a newer snapshot waits for the index to get there', async (t) => {
  const [older, newer] = [sourceOf(1000), sourceOf(1000)];
  newer.remove(7);
  const { folder, build } = openShard(t, newer);
  build();
  const shard = openShard(t, older, { folder });
  t.match(shard.search({ ...request, vector: vectors[7] }), { algorithm: 'flat', hits: [{ owner: 7 }] });
  older.remove(7);
  t.equal(shard.search(request).algorithm, 'hnsw');
});

t.test('a graph of a history that was rolled back, or of other dimensions, is rebuilt', async (t) => {
  const { folder, build } = openShard(t, sourceOf(1000));
  build();
  for (const dimensions of [D, D + 1]) {
    const shard = openShard(t, new MemorySource(dimensions, randomVectors(900, dimensions)), { folder });
    const ones = { ...request, vector: new Float32Array(dimensions).fill(1) };
    t.same(stateOf(shard.search(ones)), ['flat', 'cosine']);
    shard.build();
    t.same(stateOf(shard.search(ones)), ['hnsw', undefined]);
  }
});

t.test('a damaged file is never searched, and is rebuilt', async (t) => {
  const source = sourceOf(500);
  const first = openShard(t, source);
  first.build();
  const { hits } = first.search(request);
  const good = readFileSync(fileOf(first));
  const flipped = (at) => good.map((byte, i) => (i === at ? byte ^ 0x40 : byte));
  const resealed = (bytes) => {
    bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
    return bytes;
  };
  const damaged = [
    ...[0, 10, good.length >> 1].map((length) => good.subarray(0, length)),
    ...[5, good.length >> 1, ...[100, 46, 38, 30, 22, 20, 16, 8, 1].map((back) => good.length - back)].map(flipped),
    // A later format, and a kind of index that this faiss does not know.
    ...[good.length - 16, 0].map((at) => resealed(flipped(at))),
  ];
  for (const bytes of damaged) {
    writeFileSync(fileOf(first), bytes);
    const shard = openShard(t, source, { folder: first.folder });
    t.same(shard.search(request), { hits, algorithm: 'flat', build: { metric: 'cosine' } });
    shard.build();
    t.same(shard.search(request), { hits, algorithm: 'hnsw' });
  }
});

t.test('a cancelled build stops within a batch and saves nothing, and a killed one is cleared away', async (t) => {
  const source = sourceOf(4000);
  const shard = openShard(t, source, { folder: t.testdir({ 'cosine.hnsw.1.unfinished': 'half' }) });
  shard.build('cosine', { cancelled: () => source.reads > 300 });
  t.ok(source.reads <= 512);
  t.same(readdirSync(shard.folder), []);
});

t.test('the smallest and largest vectors build and search under every metric', async (t) => {
  const folder = t.testdir();
  for (const [dimensions, count, scale] of [
    [1, 400, 1],
    [3, 400, 1e-14],
    [3, 400, 1e15],
    [LIMITS.dimensions, 20, 1e15],
  ]) {
    const rows = randomVectors(count, dimensions).map((vector) => vector.map((value) => value * scale));
    const shard = openShard(t, new MemorySource(dimensions, rows), { folder: join(folder, `${dimensions}-${scale}`) });
    for (const metric of METRICS) {
      shard.build(metric);
      t.ok(recallOf(shard, [query(rows[0], { metric })]) >= 0.9, `${metric}, ${dimensions} dimensions of ${scale}`);
    }
  }
});

// faiss-node's prebuilt binary is this addon without the extensions.
for (const [name, each] of [
  ['our addon', faiss],
  ["faiss-node's own methods", new Faiss(new AddonLock(addon, lock), undefined)],
]) {
  t.test(`${name}: graphs are searched at any k and filter`, async (t) => {
    const source = sourceOf(4000);
    const shard = openShard(t, source, { faiss: each });
    shard.build();
    for (const fields of [{}, { k: 150 }, { k: 5000 }, { filter: source.filter((owner) => owner % 5 === 0) }]) {
      t.ok(
        recallOf(
          shard,
          queries.map((one) => ({ ...one, ...fields })),
        ) > 0.98,
      );
    }
  });

  t.test(`${name}: what would abort the process throws instead`, async (t) => {
    const graph = each.createHnsw(2, 'l2', HNSW);
    t.same([...graph.search(Float32Array.of(1, 2), 5)], []);
    t.throws(() => graph.add(Float32Array.of(1, 2, 3)), /do not fit/);
    t.throws(() => graph.add(Float32Array.of(1, NaN)), /NaN/);
    graph.add(Float32Array.of(1, 2));
    t.throws(() => graph.search(Float32Array.of(1, 2, 3, 4), 1), /do not fit/);
    t.same([...graph.search(Float32Array.of(1, 2), 0)], []);
    t.same([...graph.search(Float32Array.of(1, 2), 5)], [0]);
    t.throws(() => graph.write(join(t.testdir(), 'gone', 'graph')), /no such file/i);
    t.throws(() => each.createHnsw(0, 'l2', HNSW), /0 dimensions/);
  });
}
