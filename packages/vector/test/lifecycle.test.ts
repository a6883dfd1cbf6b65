import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { bytesInSlots } from '../dist/exact/arena.js';
import { MemorySource, query, randomVectors } from './support/memory-source.js';
import { COMPRESSED, INDEXES, openShard, recallOf } from './support/shard.ts';

const D = 12;
const vectors = randomVectors(6000, D);
const probes = randomVectors(30, D, 5);
const sourceOf = (count) => new MemorySource(D, vectors.slice(0, count));
/** The algorithm that ran, and the one that it asked to have built. */
const outcomeOf = ({ algorithm, build }) => [algorithm, build?.algorithm];

for (const algorithm of INDEXES) {
  const queries = probes.map((vector) => query(vector, { algorithm }));
  const [request] = queries;
  const fileOf = (shard) => join(shard.folder, `cosine.${algorithm}`);

  t.test(`${algorithm}: flat runs until it is built and loaded, and after a restart it serves at once`, async (t) => {
    const source = sourceOf(2000);
    const shard = openShard(t, source);
    t.same(outcomeOf(shard.search(request)), ['flat', algorithm]);
    t.match(shard.stateOf(algorithm), { state: 'building', unindexed: 2000 });
    shard.build(request);
    t.same(outcomeOf(shard.search(request)), ['flat', undefined], 'no search waits for the file to be read');
    t.equal(shard.stateOf(algorithm).state, 'loading');
    await shard.index.loaded();
    t.equal(shard.stateOf('flat').memoryBytes, 0, 'the floats that stood in are freed without another search');
    t.match(shard.stateOf(algorithm), { state: 'ready', vectors: 2000, diskBytes: statSync(fileOf(shard)).size });
    const served = shard.search(request);
    t.same(outcomeOf(served), [algorithm, undefined]);

    const restarted = openShard(t, source, { folder: shard.folder });
    t.equal(restarted.stateOf(algorithm).state, 'saved');
    source.reads = 0;
    t.strictSame(restarted.search(request), served);
    t.ok(source.reads <= 100, 'only candidates are read');
    restarted.index.close();
    restarted.index.prepare(source, { algorithm, metric: 'cosine' });
    t.strictSame(restarted.search(request), served, 'also while it is being loaded ahead');
    t.same(outcomeOf(restarted.search({ ...request, metric: 'euclidean' })), ['flat', algorithm]);
  });

  t.test(`${algorithm}: a long tail extends it, many removals compact it, and it serves meanwhile`, async (t) => {
    const source = sourceOf(2000);
    const shard = openShard(t, source);
    await shard.update(request);
    for (let owner = 2000; owner < 4000; owner++) source.put(owner, vectors[owner]);
    t.same(outcomeOf(shard.search(request)), [algorithm, algorithm]);
    t.match(shard.stateOf(algorithm), { state: 'updating', vectors: 2000, unindexed: 2000 });
    source.reads = 0;
    shard.build(request);
    t.equal(source.reads, 2000, 'only the tail is read');
    t.same(outcomeOf(shard.search(request)), [algorithm, undefined]);
    await shard.index.loaded();
    t.match(shard.stateOf(algorithm), { state: 'ready', vectors: 4000, unindexed: 0 });
    t.ok(recallOf(shard, queries) > 0.9);

    const { ino } = statSync(fileOf(shard));
    shard.build(request);
    t.equal(statSync(fileOf(shard)).ino, ino, 'a repeated request does nothing');

    for (let owner = 0; owner < 4000; owner += 2) source.remove(owner);
    t.match(shard.stateOf(algorithm), { state: 'updating', vectors: 2000, removed: 2000 });
    t.ok(recallOf(shard, queries) > 0.9);
    await shard.update(request);
    t.match(shard.stateOf(algorithm), { state: 'ready', vectors: 2000, removed: 0 });
    t.ok(recallOf(shard, queries) > 0.9);
  });

  t.test(`${algorithm}: writes between the snapshots of a build are not lost`, async (t) => {
    const source = sourceOf(2000);
    const shard = openShard(t, source);
    let snapshots = 0;
    const withSource = (use) => {
      for (let i = 0; i < 20; i++) source.put((snapshots * 331 + i * 97) % 2000, vectors[2000 + snapshots * 20 + i]);
      if (snapshots++ % 3 === 0) source.forgetRemovals();
      return use(source);
    };
    shard.build(request, { withSource });
    t.ok(snapshots > 5);
    const each = Array.from(source.entries.values(), (entry) => query(entry.vectors, { algorithm, k: 1 }));
    t.equal(recallOf(shard, each.slice(-400)), 1);
  });

  t.test(`${algorithm}: a damaged file is never searched, and is rebuilt`, async (t) => {
    const source = sourceOf(300);
    const first = openShard(t, source);
    first.build(request);
    const { hits } = first.search(request);
    const good = readFileSync(fileOf(first));
    const flipped = (at) => good.map((byte, i) => (i === at ? byte ^ 0x40 : byte));
    const description = good.length - 4 - good.readUInt32LE(good.length - 4);
    const damaged = [
      ...[0, good.length >> 1].map((length) => good.subarray(0, length)),
      // The structure, a column, the format's version, the description and its length.
      ...[5, description - 100, description, description + 40, good.length - 4].map(flipped),
    ];
    for (const bytes of damaged) {
      writeFileSync(fileOf(first), bytes);
      const shard = openShard(t, source, { folder: first.folder });
      t.same(outcomeOf(shard.search(request)), ['flat', algorithm]);
      await shard.update(request);
      t.same(shard.search(request), { hits, algorithm });
    }
  });

  t.test(`${algorithm}: a cancelled build saves nothing, and a killed one is cleared away`, async (t) => {
    const before = bytesInSlots();
    const shard = openShard(t, sourceOf(2000), { folder: t.testdir({ 'cosine.hnsw.1.unfinished': 'half' }) });
    for (const patience of [3, 6, 10]) {
      let asked = 0;
      shard.build(request, { cancelled: () => ++asked > patience });
      t.ok(asked < patience + 4);
      t.same(readdirSync(shard.folder), []);
    }
    t.equal(bytesInSlots(), before);
  });

  t.test(`${algorithm}: an index that is closed while it loads keeps nothing`, async (t) => {
    const before = bytesInSlots();
    const source = sourceOf(500);
    const shard = openShard(t, source);
    const spec = shard.build(request);
    for (let turns = 0; turns < 12; turns++) {
      shard.index.prepare(source, spec);
      const loaded = shard.index.loaded();
      for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
      shard.index.close();
      await loaded;
    }
    t.equal(bytesInSlots(), before);
  });
}

const request = query(probes[0], { algorithm: 'ivf' });

t.test('an index is trained again once the shard has more than doubled', async (t) => {
  const source = sourceOf(1000);
  const shard = openShard(t, source);
  await shard.update(request);
  t.equal(shard.stateOf('ivf').parameters.lists, 32);
  for (let owner = 1000; owner < 6000; owner++) source.put(owner, vectors[owner]);
  await shard.update(request);
  t.equal(shard.stateOf('ivf').parameters.lists, 78);
});

t.test("a change of an index's own build parameters replaces it, and no other change does", async (t) => {
  const shard = openShard(t, sourceOf(1000));
  for (const [algorithm, parameters] of [
    ['hnsw', { m: 8, efConstruction: 40 }],
    ['ivf', { lists: 7 }],
    ['pq', { subspaces: 3 }],
    ['opq', { subspaces: 2 }],
    ['sq', { bits: 4 }],
  ]) {
    await shard.update({ algorithm });
    const others = { efSearch: 5, nprobe: 5, rescore: 50, bits: 8, ...(algorithm !== 'ivf' && { lists: 3 }) };
    t.same(outcomeOf(shard.search({ ...request, algorithm, parameters: others })), [algorithm, undefined]);
    t.same(outcomeOf(shard.search({ ...request, algorithm, parameters })), [algorithm, algorithm]);
    await shard.update({ algorithm, parameters });
    t.match(shard.stateOf(algorithm), { state: 'ready', parameters });
  }
});

t.test('an index from a newer snapshot waits for the shard to get there', async (t) => {
  const [older, newer] = [sourceOf(1000), sourceOf(1000)];
  newer.remove(7);
  const { folder, build } = openShard(t, newer);
  build(request);
  const shard = openShard(t, older, { folder });
  t.match(shard.search({ ...request, vector: vectors[7] }), { algorithm: 'flat', hits: [{ owner: 7 }] });
  older.remove(7);
  shard.search(request);
  await shard.index.loaded();
  t.equal(shard.search(request).algorithm, 'ivf');
});

t.test('an index of a history that was rolled back, or of other dimensions, is rebuilt', async (t) => {
  const { folder, build } = openShard(t, sourceOf(1000));
  build(request);
  for (const dimensions of [D, D + 1]) {
    const shard = openShard(t, new MemorySource(dimensions, randomVectors(900, dimensions)), { folder });
    const ones = { ...request, vector: new Float32Array(dimensions).fill(1) };
    t.same(outcomeOf(shard.search(ones)), ['flat', 'ivf']);
    await shard.update(request);
    t.same(outcomeOf(shard.search(ones)), ['ivf', undefined]);
  }
});

t.test('vectors of two generations never meet, in memory, on disk or in a build', async (t) => {
  const former = sourceOf(1000);
  const next = Object.assign(new MemorySource(D, vectors.slice(1000, 2000)), { generation: 1 });
  const { index, folder, build, update } = openShard(t, former);
  await update(request);
  await update({ algorithm: 'sq' });
  const best = (source, row) => {
    const { algorithm, hits } = index.search(source, { ...request, vector: vectors[row] });
    return [algorithm, hits[0].owner, hits[0].score];
  };
  t.same(best(next, 1005), ['flat', 5, 1]);

  let snapshots = 0;
  build({ algorithm: 'bq' }, { withSource: (use) => use(++snapshots < 5 ? former : next) });
  t.notOk(readdirSync(folder).includes('cosine.bq'));

  await openShard(t, next, { folder }).update(request);
  t.same(readdirSync(folder), ['cosine.ivf']);
  best(next, 1005);
  await index.loaded();
  t.same(best(former, 6), ['flat', 6, 1], 'a late query still sees its own');
  t.same(best(next, 1005), ['ivf', 5, 1]);
});

t.test('a failed build shows with its reason, until one succeeds', async (t) => {
  const source = sourceOf(100);
  const shard = openShard(t, source);
  t.ok(shard.index.prepare(source, request, 'no space left'));
  t.match(shard.stateOf('ivf'), { state: 'failed', error: 'no space left' });
  await shard.update(request);
  t.match(shard.stateOf('ivf'), { state: 'ready', error: undefined });
});

t.test('a compressed index keeps a fraction of the floats, and flat gives up its codes once it is idle', async (t) => {
  const source = new MemorySource(256, randomVectors(6000, 256));
  let now = 0;
  const shard = openShard(t, source, { now: () => now });
  const search = (algorithm) => shard.search(query(new Float32Array(256).fill(1), { algorithm }));
  const floats = 6000 * 256 * 4;
  for (const algorithm of COMPRESSED) {
    search('flat');
    await shard.update({ algorithm });
    t.ok(shard.stateOf('flat').memoryBytes > floats / 4);
    now += 61_000;
    t.equal(search(algorithm).algorithm, algorithm);
    t.equal(shard.stateOf('flat').memoryBytes, 0);
    t.ok(shard.stateOf(algorithm).memoryBytes < floats / (algorithm === 'sq' ? 3 : 5), algorithm);
  }
  now += 11 * 60_000;
  search('bq');
  t.same(
    COMPRESSED.map((algorithm) => shard.stateOf(algorithm).state),
    ['saved', 'saved', 'saved', 'ready'],
  );
});

t.test('the codes that stood in for an index go back to the system', async (t) => {
  const [vector] = randomVectors(1, 2048);
  const shard = openShard(t, new MemorySource(2048, Array(8000).fill(vector)));
  const spec = { algorithm: 'bq' };
  t.equal(shard.search(query(vector, spec)).algorithm, 'flat');
  const codes = shard.stateOf('flat').memoryBytes;
  shard.build(spec);
  const before = process.memoryUsage.rss();
  await shard.update(spec);
  t.ok(codes > 8000 * 2048 && before - process.memoryUsage.rss() > codes / 2);
});

t.test('floats that are too many to hold do not stand in for a compressed index', async (t) => {
  const source = sourceOf(100);
  const { hits } = openShard(t, source).search({ ...request, algorithm: 'flat' });
  source.vectorCount = 1e9;
  const shard = openShard(t, source, { folder: 'unused' });
  t.same(shard.search({ ...request, algorithm: 'pq' }).hits, hits);
  t.equal(shard.stateOf('flat').memoryBytes, 0);
});
