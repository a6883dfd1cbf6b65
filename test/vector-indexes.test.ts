import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { VECTOR_ALGORITHMS } from '@shoal/core';
import t from 'tap';
import { randomVectors } from '../packages/vector/test/support/memory-source.js';
import { FLOORS, glove } from './support/glove.ts';
import { eventually, Server } from './support/server.ts';

const server = await Server.start(t, { shards: 2 });

const search = (request) => server.ok('/v1/vector-search', { topK: 10, threshold: -1, ...request });
const keysOf = ({ results }) => results.map(({ document }) => document.key);
const configOf = async (collection) => (await server.ok(`/v1/collection-config?collection=${collection}`)).config;
const statsOf = async (collection) => (await server.ok('/v1/vector-stats')).collections[collection];

function indexReady(collection, algorithm, fits?) {
  return eventually(`${algorithm} is ready`, async () => {
    const found = (await statsOf(collection)).indexes.filter((index) => index.algorithm === algorithm);
    return found.length > 0 && found.every((index) => index.state === 'ready' && (fits?.(index) ?? true)) && found;
  });
}

async function put(collection, documents) {
  for (let at = 0; at < documents.length; at += 1000) {
    const batch = documents.slice(at, at + 1000).map(([key, vector, meta]) => [key, { vector: [...vector], meta }]);
    await server.fill(collection, Object.fromEntries(batch));
  }
}

const points = randomVectors(2000, 16).map((vector, row) => vector.fill(row < 12 ? -2 : 1, 0, 1));
const pointsOf = (count) => points.slice(0, count).map((vector, row) => [row, vector, { far: [String(row < 12)] }]);
const queryVector = [...points[99]];

t.test('each index is built on first use, runs flat until then, and loses no hit', async (t) => {
  await put('points', pointsOf(2000));
  await put('three', pointsOf(3));
  for (const algorithm of VECTOR_ALGORITHMS) {
    const request = { collection: 'points', queryVector, algorithm };
    if (algorithm !== 'flat') t.match(await search(request), { algorithm: 'flat', total: 10, warnings: [algorithm] });
    await search({ ...request, collection: 'three' });
    await indexReady('points', algorithm);
    await indexReady('three', algorithm);
    t.has(await search(request), { algorithm, total: 10, warnings: undefined });
    t.equal((await search({ ...request, filterMeta: { far: ['true'] } })).total, 10);
    t.equal((await search({ ...request, topK: 200 })).total, 200);
    t.has(await search({ ...request, collection: 'three' }), { algorithm, total: 3, warnings: undefined });
    const hybrid = { ...request, query: 'none', algorithm: 'bm25', vectorAlgorithm: algorithm };
    t.equal((await server.ok('/v1/hybrid-search', hybrid)).vectorAlgorithm, algorithm);
    const cross = await server.ok('/v1/cross-search', {
      queryVector,
      algorithm,
      targetCollections: ['points', 'three'],
    });
    t.has(cross, { algorithm, total: 10, warnings: undefined });
  }
});

t.test('five pages of 5 equal one page of 25 from every index, among identical documents', async (t) => {
  await put(
    'points',
    Array.from({ length: 10 }, (_, n) => [`twin${n}`, queryVector]),
  );
  for (const algorithm of VECTOR_ALGORITHMS) {
    const request = { collection: 'points', queryVector, algorithm };
    const paged = [];
    for (let page = 0, cursor; page < 5; page++) {
      const reply = await search({ ...request, topK: 5, cursor });
      paged.push(...keysOf(reply));
      cursor = reply.nextCursor;
    }
    t.same(paged, keysOf(await search({ ...request, topK: 25 })), algorithm);
  }
});

t.test('an index that the config names is built ahead, used by default, and follows the config', async (t) => {
  const vectorIndex = { algorithm: 'ivf', metrics: ['cosine', 'euclidean'], lists: 20, nprobe: 5 };
  await server.configure('ahead', { description: 'kept' });
  await server.configure('ahead', { vectorIndex });
  t.has(await configOf('ahead'), { vectorIndex, description: 'kept' });
  await put('ahead', pointsOf(2000));
  const ready = await indexReady('ahead', 'ivf', (index) => index.indexed_vectors + index.unindexed_vectors === 2000);
  t.match(
    ready,
    vectorIndex.metrics.map((metric) => ({ metric, ready_shards: 2, parameters: { lists: 20, nprobe: 5 } })),
  );
  t.has(await search({ collection: 'ahead', queryVector }), { algorithm: 'ivf', warnings: undefined });

  await server.configure('ahead', { vectorIndex: { algorithm: 'ivf', metrics: ['cosine', 'euclidean'], lists: 9 } });
  await indexReady('ahead', 'ivf', (index) => index.parameters.lists === 9);
  await server.configure('ahead', { vectorIndex: {} });
  t.equal((await search({ collection: 'ahead', queryVector })).algorithm, 'flat');
});

t.test("MDDB's quantization chooses sq, which then keeps no floats", async (t) => {
  await put('small', pointsOf(2000));
  for (const [quantization, bits] of [
    ['int8', 8],
    ['int4', 4],
  ]) {
    await server.configure('small', { quantization });
    t.has(await configOf('small'), { quantization, vectorIndex: { algorithm: 'sq', bits } });
    await indexReady('small', 'sq', (index) => index.parameters.bits === bits);
    t.equal((await search({ collection: 'small', queryVector })).algorithm, 'sq');
    t.match(await statsOf('small'), { quantization, indexes: [{ algorithm: 'flat', memory_bytes: 0 }] });
  }
  t.equal((await server.configure('small', await configOf('small'))).status, 200, 'what is read can be written');
  await server.configure('small', { quantization: 'float32' });
  t.equal((await configOf('small')).vectorIndex, undefined);
});

t.test('a wrong config is refused with its cause, and creates nothing', async (t) => {
  for (const [config, error] of [
    [{ vectorIndex: { algorithm: 'lsh' } }, /unknown algorithm: lsh, available: flat, hnsw, ivf, pq, opq, sq, bq/],
    [{ vectorIndex: { m: 1 } }, /vectorIndex: m must be a whole number from 4 to 128/],
    [{ vectorIndex: { lists: 2.5 } }, /vectorIndex: lists must be a whole number/],
    [{ vectorIndex: { bits: 2 } }, /vectorIndex: bits must be 4 or 8/],
    [{ vectorIndex: { metrics: [] } }, /vectorIndex: metrics must hold/],
    [{ vectorIndex: { metrics: ['cosine', 'manhattan'] } }, /one or more of cosine, dot_product, euclidean/],
    [{ vectorIndex: { probes: 3 } }, /unknown field: probes, available: .*nprobe/],
    [{ vectorIndex: 'hnsw' }, /vectorIndex: expected a JSON object/],
    [{ vectorIndex: { algorithm: 'pq' }, quantization: 'int8' }, /contradicts/],
    [{ quantization: 'int2' }, /unknown quantization/],
  ]) {
    t.match(await server.configure('wrong', config), { status: 400, body: { error } });
  }
  t.equal((await configOf('wrong')).shards, undefined);
});

const { skip, rows } = glove();

t.test('on GloVe each index reaches its recall, under filters and after a third has changed', { skip }, async (t) => {
  const [base, queries] = [rows('base'), rows('query')];
  const metaOf = (row) => ({ half: [String(row % 2)], hundredth: [String(row % 100)] });
  await put(
    'glove',
    base.map((vector, row) => [row, vector, metaOf(row)]),
  );

  const searchAll = async (algorithm, filterMeta, count) => {
    const replies = [];
    for (let at = 0; at < count; at += 20) {
      const ask = (vector) => search({ collection: 'glove', queryVector: [...vector], algorithm, filterMeta });
      replies.push(...(await Promise.all(queries.slice(at, at + 20).map(ask))));
    }
    const odd = replies.find((reply) => reply.algorithm !== algorithm || reply.warnings || reply.total !== 10);
    if (odd) throw new Error(`asked for ${algorithm}, and got ${odd.total} hits from ${odd.algorithm}`);
    return replies.map(keysOf);
  };
  const holdFloors = async (title, filterMeta, truth) => {
    for (const algorithm of VECTOR_ALGORITHMS) {
      const found = await searchAll(algorithm, filterMeta, truth.length);
      const recall =
        truth.flatMap((keys, i) => keys.filter((key) => found[i].includes(key))).length / truth.flat().length;
      t.ok(recall >= FLOORS[algorithm], `${title}: ${algorithm} ${recall.toFixed(3)}`);
    }
  };
  const holdAgainstFlat = async (title, filterMeta, count) =>
    holdFloors(title, filterMeta, await searchAll('flat', filterMeta, count));
  const allReady = async () => {
    for (const algorithm of VECTOR_ALGORITHMS)
      await search({ collection: 'glove', queryVector: [...base[0]], algorithm });
    for (const algorithm of VECTOR_ALGORITHMS) await indexReady('glove', algorithm);
  };

  await allReady();
  await holdFloors(
    'all',
    {},
    rows('groundtruth').map((truth) => Array.from(truth.subarray(0, 10), String)),
  );
  await holdAgainstFlat('50% kept', { half: ['1'] }, 40);
  await holdAgainstFlat('1% kept', { hundredth: ['1'] }, 20);

  // Every third document changes: half of them go, and the others take the vectors of those.
  const gone = base.flatMap((_, row) => (row % 6 === 0 ? [row] : []));
  for (let at = 0; at < gone.length; at += 1000) {
    const documents = gone.slice(at, at + 1000).map((row) => ({ key: String(row), lang: 'en' }));
    await server.ok('/v1/delete-batch', { collection: 'glove', documents });
  }
  await put(
    'glove',
    gone.slice(0, -1).map((row) => [row + 3, base[row], metaOf(row + 3)]),
  );
  await holdAgainstFlat('a third changed, before compaction', {}, 40);
  await allReady();
  await holdAgainstFlat('a third changed', {}, 40);
  await holdAgainstFlat('a third changed, 50% kept', { half: ['1'] }, 40);
  await holdAgainstFlat('a third changed, 1% kept', { hundredth: ['1'] }, 20);
  t.ok((await statsOf('glove')).indexes.every((index) => index.removed_vectors === 0));
});

t.test('after a restart indexes serve at once, a damaged one is rebuilt, and the settings choose', async (t) => {
  await server.stop();
  const files = readdirSync(server.data, { recursive: true, encoding: 'utf8' })
    .filter((name) => /indexes.cosine\.\w+$/.test(name))
    .map((name) => join(server.data, name));
  for (const file of files.filter((name) => name.endsWith('.pq')))
    writeFileSync(file, readFileSync(file).fill(7, 99, 999));
  const whole = files.filter((name) => !name.endsWith('.pq'));
  const inodes = whole.map((file) => statSync(file).ino);
  Object.assign(server.env, { MDDB_VECTOR_DEFAULT_ALGORITHM: 'bq', MDDB_VECTOR_BQ_RERANK_FACTOR: '3' });
  await server.start();

  for (const algorithm of VECTOR_ALGORITHMS) {
    const reply = await search({ collection: 'points', queryVector, algorithm });
    t.equal(reply.algorithm, algorithm === 'pq' ? 'flat' : algorithm);
  }
  await indexReady('points', 'pq');
  t.same(
    whole.map((file) => statSync(file).ino),
    inodes,
  );
  t.equal((await search({ collection: 'points', queryVector })).algorithm, 'bq');
  t.same((await indexReady('points', 'bq'))[0].parameters, { rescore: 30 });
});
