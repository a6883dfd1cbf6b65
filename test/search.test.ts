import assert from 'node:assert/strict';
import t from 'tap';
import { TEXT_ALGORITHMS, hashOfId } from '../packages/core/dist/index.js';
import { checkAgainstScan } from './support/plain-scan.ts';
import { randomDocument, randomNumbers, randomRequest, randomText, randomWord } from './support/plain-search.ts';
import { Server, eventually } from './support/server.ts';

const [server, single, wide] = await Promise.all([
  Server.start(t, { workers: 2, shards: 3 }),
  Server.start(t, { workers: 1, shards: 1 }),
  Server.start(t, { workers: 2, shards: 8 }),
]);
let collections = 0;

/** Fills a new collection, and returns a search of it that gives keys. */
async function keywordsOver(documents) {
  const collection = `words${++collections}`;
  await server.fill(collection, documents);
  return (query, options = {}) => server.keys('/v1/fts', { collection, query, algorithm: 'bm25', ...options });
}

t.test('words are found as a reader would expect', async (t) => {
  const names = await keywordsOver({ cpp: 'C++ templates', sharp: 'C# delegates', c: 'C pointers' });
  t.strictSame([(await names('c++'))[0], (await names('c#'))[0], (await names('c'))[0]], ['cpp', 'sharp', 'c']);

  const identifiers = await keywordsOver({ b: 'count the max retry', a: 'set max_retry_count' });
  t.strictSame((await identifiers('retry')).sort(), ['a', 'b']);
  t.strictSame(await identifiers('max_retry_count'), ['a', 'b']);

  const documents = {
    ro: 'read-only replica',
    ja: '東京の天気予報',
    tr: 'İzmir ışık',
    fr: 'crème',
    go: 'Programming in Go',
  };
  const find = await keywordsOver({ ...documents, book: 'किताब', pole: 'कुतुब', plan: 'R&D budget draft' });
  const queries = {
    ro: ['read-only', 'read only', 'replica', 'what is a replica?', 'Error: cannot read {path} (code 2'],
    ja: ['天気'],
    tr: ['izmir', 'İZMİR', 'IŞIK'],
    fr: ['creme', 'cre\u0300me'],
    go: ['go'],
    book: ['किताब'],
    plan: ['R&D budget - draft'],
  };
  for (const [key, each] of Object.entries(queries))
    for (const query of each) t.strictSame(await find(query), [key], query);
  t.strictSame(await find('the of ?!'), []);
});

t.test('disableStem finds a word only as it is written', async (t) => {
  const find = await keywordsOver({ a: 'Running fast', b: 'she runs', c: 'a run' });
  t.strictSame((await find('running')).sort(), ['a', 'b', 'c']);
  t.strictSame(await find('running', { disableStem: true }), ['a']);
});

t.test('a keyword reply has the fields of the manual', async (t) => {
  await server.fill('foxes', { red: 'red fox', blue: { contentMd: 'blue fox', meta: { tag: ['cold'] } } });
  const reply = await server.ok('/v1/fts', { collection: 'foxes', query: 'The red foxes' });
  t.hasStrict(reply, {
    total: 2,
    algorithm: 'tfidf',
    mode: 'simple',
    lang: 'en',
    stemmingActive: true,
    searchStats: { queryTerms: ['red', 'fox'], indexSize: 2, totalTokens: 2 },
    results: [
      { document: { id: 'foxes|red|en', contentMd: 'red fox' }, matchedTerms: ['red', 'fox'] },
      { document: { key: 'blue' }, score: 0, matchedTerms: ['fox'] },
    ],
  });
  t.ok(Math.abs(reply.results[0].score - Math.log(2) / 2) < 1e-9);
  const request = { collection: 'foxes', query: 'red fox', algorithm: 'bm25', limit: 1, filterMeta: { tag: ['cold'] } };
  const [filtered] = (await server.ok('/v1/fts', request)).results;
  t.equal(filtered.document.key, 'blue', 'the filter comes before the cut');
  t.ok(Math.abs(filtered.score - Math.log(1.2)) < 1e-9, 'and does not change the statistics');
});

t.test("callers' vectors are searched with no provider, in each metric", async (t) => {
  const vectors = { east: [2, 0], diagonal: [3, 4], west: [-1, 0] };
  const entries = Object.entries(vectors).map(([key, vector]) => [key, { vector, contentMd: key }]);
  await server.fill('plane', Object.fromEntries(entries));
  const search = (options) => server.ok('/v1/vector-search', { collection: 'plane', queryVector: [1, 0], ...options });
  const scores = async (options) =>
    (await search(options)).results.map((hit) => `${hit.document.key} ${hit.score.toFixed(3)}`);

  t.strictSame(await scores({}), ['east 1.000', 'diagonal 0.600']);
  t.strictSame(await scores({ threshold: -1, topK: 10 }), ['east 1.000', 'diagonal 0.600', 'west -1.000']);
  t.strictSame(await scores({ threshold: 0.7 }), ['east 1.000']);
  t.strictSame(await scores({ distanceMetric: 'dot_product' }), ['diagonal 3.000', 'east 2.000']);
  t.strictSame(await scores({ distanceMetric: 'euclidean' }), ['east 0.500', 'west 0.333', 'diagonal 0.183']);
  const reply = { total: 2, dimensions: 2, algorithm: 'flat', distanceMetric: 'cosine' };
  t.hasStrict(await search({}), { ...reply, results: [{ rank: 1, document: { contentMd: '' } }, { rank: 2 }] });
  t.equal((await search({ includeContent: true })).results[0].document.contentMd, 'east');
  t.hasStrict(await server.ok('/v1/vector-stats'), {
    enabled: false,
    collections: { plane: { total_documents: 3, embedded_documents: 3, pending_documents: 0, total_chunks: 3 } },
  });
});

t.test('hybrid search fuses both sides, and says when it has only one', async (t) => {
  const search = (options) => server.ok('/v1/hybrid-search', { collection: 'plane', query: 'diagonal', ...options });
  const table = ({ results }) =>
    results.map((hit) => [
      hit.document.key,
      ...[hit.combinedScore, hit.ftsScore, hit.vectorScore].map((n) => +n.toFixed(4)),
    ]);

  const blended = await search({ queryVector: [1, 0] });
  t.strictSame(table(blended), [
    ['diagonal', 0.8, 1, 0.6],
    ['east', 0.5, 0, 1],
  ]);
  t.hasStrict(blended, {
    strategy: 'alpha',
    alpha: 0.5,
    rrfK: undefined,
    ftsAlgorithm: 'bm25',
    vectorAlgorithm: 'flat',
  });
  t.strictSame([blended.results[0].matchedTerms, blended.results[1].matchedTerms], [['diagon'], undefined]);
  t.strictSame(table(await search({ queryVector: [1, 0], alpha: 0 })), [['diagonal', 1, 1, 0]]);

  const ranked = await search({ queryVector: [1, 0], strategy: 'rrf', rrfK: 1 });
  t.strictSame(table(ranked), [
    ['diagonal', 0.8333, 0.9808, 0.6],
    ['east', 0.5, 0, 1],
  ]);
  t.hasStrict(ranked, { rrfK: 1, alpha: undefined });

  const keywordsOnly = await search({});
  t.strictSame(table(keywordsOnly), [['diagonal', 0.5, 1, 0]]);
  t.match(keywordsOnly, { vectorAlgorithm: 'none', warnings: [/keyword results only: no embedding provider/] });
});

t.test('hnsw runs once it is built, is never stale, and loses no hit to a filter', async (t) => {
  const random = randomNumbers(9);
  const point = (n) => Array.from({ length: 16 }, (_, axis) => (axis === 0 ? (n < 12 ? 0.01 : 2) : random()));
  const documents = Array.from({ length: 2000 }, (_, n) => [n, { vector: point(n), meta: { far: [String(n < 12)] } }]);
  await server.fill('graph', Object.fromEntries(documents));
  const request = { collection: 'graph', queryVector: point(99), topK: 10, algorithm: 'hnsw' };
  const keys = (options) => server.keys('/v1/vector-search', { ...request, ...options });

  t.match(await server.ok('/v1/vector-search', request), { algorithm: 'flat', total: 10, warnings: [/being built/] });
  await eventually('every graph is built', async () => !(await server.ok('/v1/vector-search', request)).warnings);
  t.equal((await server.ok('/v1/vector-search', request)).algorithm, 'hnsw');
  const hybrid = { ...request, query: 'none', algorithm: 'bm25', vectorAlgorithm: 'hnsw' };
  t.equal((await server.ok('/v1/hybrid-search', hybrid)).vectorAlgorithm, 'hnsw');

  const exact = await keys({ algorithm: 'flat' });
  t.ok((await keys({})).filter((key) => exact.includes(key)).length >= 9);
  for (const algorithm of ['flat', 'hnsw']) {
    t.equal((await keys({ algorithm, filterMeta: { far: ['true'] } })).length, 10);
    t.equal((await keys({ algorithm, topK: 200 })).length, 200);
  }
  await server.fill('graph', { twin: { vector: request.queryVector } });
  await server.ok('/v1/delete', { collection: 'graph', key: exact[0], lang: 'en' });
  const after = await keys({});
  t.equal(after[0], 'twin');
  t.notOk(after.includes(exact[0]));
});

t.test('hits and scores are the same on 1, 3 and 8 shards, through updates and deletes', async (t) => {
  const random = randomNumbers(10);
  const below = (limit) => Math.floor(random() * limit);
  const collection = 'same';
  const ask = async (path, body) => {
    const replies = await Promise.all([single, server, wide].map((each) => each.ok(path, { collection, ...body })));
    const shown = replies.map((reply) =>
      JSON.stringify(reply, (name, value) => (/At$|^durationMs$/.test(name) ? 0 : value)),
    );
    t.strictSame(shown.slice(1), [shown[0], shown[0]], path);
    return replies[0];
  };
  const queries = Array.from({ length: 5 }, () => `walking ${randomWord(random)} ${randomWord(random)}`);

  for (let round = 0; round < 4; round++) {
    const documents = Array.from({ length: round === 0 ? 40 : 120 }, () => ({
      key: `k${below(250)}`,
      lang: 'en',
      contentMd: `walk ${randomText(random, 20)}`,
      meta: { tag: [`t${below(3)}`] },
      vector: [1, below(4), below(4)],
    }));
    await ask('/v1/add-batch', { documents });
    for (const key of new Set(documents.slice(0, 5).map(({ key }) => key)))
      await ask('/v1/delete', { key, lang: 'en' });

    // A query comes several times, so that it also meets cached statistics, both current and outdated.
    for (const [n, query] of [...queries, ...queries].entries()) {
      const common = {
        query,
        queryVector: [1, n, 2],
        filterMeta: n % 3 === 2 ? { tag: ['t0'] } : {},
        topK: 12,
        limit: 12,
      };
      for (const algorithm of ['bm25', 'tfidf']) t.ok((await ask('/v1/fts', { ...common, algorithm })).total > 0);
      await ask('/v1/vector-search', common);
      for (const strategy of ['alpha', 'rrf']) await ask('/v1/hybrid-search', { ...common, strategy, window: 20 });
      await ask('/v1/search', { ...common, sort: 'key', offset: n });
    }
  }
});

t.test('on 1, 3 and 8 shards, every mode and scorer gives what a plain scan of the documents left does', async (t) => {
  const random = randomNumbers(15);
  const live = new Map();
  const ask = async (path, body) => {
    const each = [single, server, wide].map((one) => one.ok(path, body && { collection: 'scan', ...body }));
    const replies = await Promise.all(each);
    const shown = replies.map((reply) =>
      JSON.stringify(reply, (name, value) => (/At$|^durationMs$/.test(name) ? 0 : value)),
    );
    assert.deepEqual(shown.slice(1), [shown[0], shown[0]], JSON.stringify(body));
    return replies[0];
  };
  const seen = new Set();
  let requests = [];
  for (let round = 0; round < 4; round++) {
    const documents = Array.from({ length: 120 }, () => {
      const [key, { lang, content, meta }] = [`k${Math.floor(random() * 300)}`, randomDocument(random, 30)];
      live.set(`${key}|${lang}`, { id: `${key}|${lang}`, key, lang, content, meta: Object.entries(meta) });
      return { key, lang, contentMd: content, meta, vector: [1, Math.floor(random() * 4)] };
    });
    await ask('/v1/add-batch', { documents });
    for (const { id, key, lang } of [...live.values()].filter(() => random() < 0.04)) {
      await ask('/v1/delete', { key, lang });
      live.delete(id);
    }
    if (round === 2) await ask('/v1/fts-reindex', {});

    // Some come again after the writes, and so meet statistics that are out of date.
    requests = [...requests.slice(-6), ...Array.from({ length: 22 }, () => randomRequest(random))];
    for (const query of ['walk w20', 'walk NOT jump', '"walk jump"', '"walk jump"~4', 'la*']) {
      requests.unshift({ query, algorithm: TEXT_ALGORITHMS[round] });
    }
    for (const [n, request] of requests.entries()) {
      const reply = await ask('/v1/fts', { ...request, limit: 500, includeContent: false });
      const hits = reply.results.map(({ document, score, matchedTerms }) => ({
        id: document.id.slice(5),
        score,
        matched: matchedTerms,
      }));
      checkAgainstScan(hits, [...live.values()], request);
      if (hits.length > 0) seen.add(`${reply.mode} ${reply.algorithm}`);
      if (n % 4 !== 0) continue;
      const extras = { ...request, limit: 3, totalHits: true, facets: ['tag'], explain: true, highlight: true };
      const page = await ask('/v1/fts', extras);
      const tagged = page.facets.tag.reduce((sum, { count }) => sum + count, 0);
      assert.deepEqual([page.totalHits, tagged], [hits.length, hits.length]);
      await ask('/v1/hybrid-search', { ...extras, queryVector: [1, n], strategy: n % 8 ? 'alpha' : 'rrf' });
    }
    await ask('/v1/autocomplete?collection=scan&q=w', undefined);
  }
  t.equal(seen.size, 20, 'five modes by four scorers found something');
});

t.test('five pages of 5 are one page of 25, in every kind of search and on any number of shards', async (t) => {
  const entries = Array.from({ length: 25 }, (_, n) => {
    return [
      `k${n}`,
      n < 10 ? { contentMd: 'red fox', vector: [1, 1] } : { contentMd: `red fox ${'hen '.repeat(n)}`, vector: [1, n] },
    ];
  });
  const searches = [
    ...['tfidf', 'bm25', 'bm25f', 'pmisparse'].map((algorithm) => ['fts', { algorithm }]),
    ['fts', { query: '"red fix" OR hen*', fuzzy: 1 }],
    ['vector-search', {}],
    ['hybrid-search', {}],
    ['hybrid-search', { strategy: 'rrf' }],
  ];
  for (const each of [single, server, wide]) {
    await each.fill('pages', Object.fromEntries(entries));
    for (const [path, options] of searches) {
      const search = (size, cursor?) =>
        each.ok(`/v1/${path}`, {
          collection: 'pages',
          query: 'fox',
          queryVector: [2, 1],
          limit: size,
          topK: size,
          cursor,
          ...options,
        });
      const pages = [await search(5)];
      while (pages.at(-1).nextCursor) pages.push(await search(5, pages.at(-1).nextCursor));
      t.strictSame([pages.length, pages.flatMap(({ results }) => results)], [5, (await search(25)).results], path);
    }
  }

  const hybrid = { collection: 'pages', query: 'fox', queryVector: [2, 1], topK: 4 };
  const { nextCursor: cursor, windowExhausted } = await server.ok('/v1/hybrid-search', { ...hybrid, window: 6 });
  t.equal(windowExhausted, undefined);
  const last = await server.ok('/v1/hybrid-search', { ...hybrid, cursor });
  t.hasStrict(last, { total: 2, nextCursor: undefined, windowExhausted: true }, 'a cursor keeps its window');
  const other = await server.request('/v1/hybrid-search', { ...hybrid, query: 'hen', cursor });
  t.match(other, { status: 400, body: { error: /another search/ } });
});

t.test('the commonest facet value of a collection wins, though it wins on no shard', async (t) => {
  // Of three shards, the first holds the lowest third of the hashes and the last the highest.
  const keys = Array.from({ length: 200 }, (_, n) => `k${n}`);
  const inThird = (third) =>
    keys.filter((key) => Math.floor((3 * hashOfId(`${key}|en`)) / 2 ** 32) === third).slice(0, 9);
  const tagged = (third, own) =>
    inThird(third).map((key, n) => [key, { contentMd: 'fox', meta: { tag: [n < 5 ? own : 'b'] } }]);
  await server.fill('facets', Object.fromEntries([...tagged(0, 'a'), ...tagged(2, 'c')]));
  const request = { collection: 'facets', query: 'fox', limit: 1, facets: [{ field: 'tag', maxFacetSize: 1 }] };
  t.strictSame((await server.ok('/v1/fts', request)).facets, { tag: [{ value: 'b', count: 8 }] });
});

t.test('a search beside a stream of writes sees every acknowledged one, and scores one moment', async (t) => {
  const collection = 'moving';
  await wide.fill(collection, { first: 'fox' });
  let acknowledged = 1;
  const writing = (async () => {
    for (; acknowledged < 150; acknowledged++) await wide.fill(collection, { [`k${acknowledged}`]: 'fox' });
  })();
  const wrong = [];
  while (acknowledged < 150) {
    const least = acknowledged;
    const { results, total } = await wide.ok('/v1/fts', { collection, query: 'fox', algorithm: 'bm25', limit: 200 });
    const expected = Math.log(1 + 0.5 / (total + 0.5));
    if (total < least || results.some(({ score }) => Math.abs(score - expected) > 1e-9)) wrong.push({ least, total });
  }
  await writing;
  t.strictSame(wrong, []);
});
