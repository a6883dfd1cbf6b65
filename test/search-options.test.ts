import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Server } from './support/server.ts';
import { textCollections } from './support/text-collections.ts';
import { repository } from './support/test-data.ts';

const server = await Server.start(t, { workers: 2, shards: 3 });
const { over, send } = textCollections(server);
const remove = async (path, body) => (await send('DELETE', path, JSON.stringify(body))).body;

t.test('ranges take numbers, dates and strings, before the cut and in every kind of search', async (t) => {
  const values = {
    nine: '9',
    ten: '10.0',
    minus: '-5',
    leap: 'Feb 29, 2024',
    eve: '31.12.2024 23:30',
    zoned: '2024-12-31T23:30:00-02:00',
    word: 'pear',
  };
  const entries = Object.entries(values).map(([key, value], n) => [
    key,
    { contentMd: 'fox', vector: [1, n], meta: { v: [value, '7'] } },
  ]);
  const { collection } = await over({ ...Object.fromEntries(entries), bare: { contentMd: 'fox fox', vector: [1, 0] } });
  const ranges = [
    [{ gt: 9, lte: '1e1' }, 'ten'],
    [{ gte: -10, lt: 9 }, 'minus'],
    [{ gte: '2024-03', lte: '2024-12-31' }, 'eve'],
    [{ gt: '31 December 2024' }, 'zoned'],
    [{ gte: '2024', lt: 1709251200 }, 'leap'],
    [{ gte: 'apple', lt: 'plum' }, 'word'],
  ];
  for (const [range, key] of ranges) {
    for (const path of ['fts', 'vector-search', 'hybrid-search']) {
      const request = {
        collection,
        query: 'fox',
        queryVector: [1, 0],
        limit: 1,
        topK: 1,
        window: 1,
        rangeMeta: { v: range },
      };
      t.hasStrict(
        await server.ok(`/v1/${path}`, request),
        { results: [{ document: { key } }], nextCursor: undefined },
        `${path} ${key}`,
      );
    }
  }
});

t.test('synonyms and stop words apply at once, to their own collection, and can be taken back', async (t) => {
  const { collection, keys, reply } = await over({
    big: 'a big inn',
    large: 'largest inn',
    huge: 'huge hall',
    ny: 'New York',
    apart: 'York is new',
  });
  await server.ok('/v1/synonyms', { collection, term: ' Big ', synonyms: ['large', 'HUGE'] });
  await server.ok('/v1/synonyms', { collection, term: 'nyc', synonyms: ['new york'] });
  t.strictSame(
    [(await keys('large')).sort(), await keys('nyc'), await keys('large AND inn')],
    [['big', 'huge'], ['ny'], ['big']],
  );
  t.hasStrict(await reply('large', { disableSynonyms: true }), { total: 0, synonymsActive: false });
  t.hasStrict(await server.ok(`/v1/synonyms?collection=${collection}`), {
    synonyms: { big: ['large', 'huge'] },
    entries: [{ term: 'big' }, { term: 'nyc' }],
  });
  t.strictSame((await server.ok('/v1/synonyms?collection=other')).synonyms, {});
  t.strictSame(await remove('/v1/synonyms', { collection, term: 'big' }), { status: 'ok' });
  t.strictSame(await keys('large'), []);

  const added = await server.ok('/v1/stopwords', { collection, words: ['Inn', 'foo', 'red fox'] });
  t.strictSame(added, { status: 'ok', added: 2, errors: ['red fox: a stop word must be one word'] });
  t.strictSame([await keys('inn'), await keys('inn AND hall')], [[], ['huge']]);
  const listed = { lang: 'en', entries: [{ word: 'foo', isDefault: false }], custom: 2, defaults: 33, total: 35 };
  t.hasStrict(await server.ok(`/v1/stopwords?collection=${collection}`), listed);
  t.match(await remove('/v1/stopwords', { collection, words: ['inn', 'the'] }), { deleted: 1, errors: [/^the: /] });
  t.equal((await keys('inn')).length, 2);
  const many = Array.from({ length: 70_000 }, (_, n) => `word${n}`);
  t.match(await server.request('/v1/stopwords', { collection, words: many }), {
    status: 413,
    body: { error: /wordListBytes/ },
  });
});

t.test('highlights are the text as written, with offsets, and their HTML is escaped', async (t) => {
  const long = `${'Dull words. '.repeat(40)}One fox. ${'Dull words. '.repeat(40)}A red hen and a red fox. ${'Dull words. '.repeat(40)}`;
  const documents = { de: '😀 Ärger im Büro', ja: '東京の天気予報', html: '<script>alert("owl")</script> & co', long };
  const { results } = await over(documents);
  const fragments = async (query, highlight: unknown = true) => {
    const [{ document, highlights }] = await results(query, { highlight, includeContent: false });
    t.equal(document.contentMd, '');
    const content = documents[document.key];
    for (const { text, start, end } of highlights) t.equal(text, content.slice(start, end));
    return highlights.map((each) => ({
      ...each,
      marked: each.matches.map(({ start, end }) => content.slice(start, end)),
    }));
  };
  const marked = async (query, options?) => (await fragments(query, options)).map((each) => each.marked);
  t.strictSame(
    [await marked('büro'), await marked('天気'), await marked('天気予報')],
    [[['Büro']], [['天気']], [['天気予報']]],
  );
  t.equal(
    (await fragments('owl'))[0].html,
    '&lt;script&gt;alert(&quot;<mark>owl</mark>&quot;)&lt;/script&gt; &amp; co',
  );
  t.strictSame(await marked('foxes hen'), [['hen', 'fox'], ['fox']]);
  t.strictSame(
    [await marked('"red fox"'), await marked('"fox hen"~4'), await marked('he* NOT owl')],
    [[['red fox']], [['hen', 'fox']], [['hen']]],
  );
  t.match(await fragments('hen fox', { fragments: 1, fragmentSize: 30 }), {
    length: 1,
    0: { text: 'red hen and a red fox.' },
  });
});

t.test(
  'a pattern of too many terms is refused in a named mode, and cut short with a warning in auto mode',
  async (t) => {
    const { collection, reply } = await over(Object.fromEntries(Array.from({ length: 1100 }, (_, n) => [n, `w${n}`])));
    const named = { collection, query: 'w*', mode: 'wildcard' };
    t.match(await server.request('/v1/fts', named), {
      status: 400,
      body: { error: /past the limit of 1024 \(expansions\)/ },
    });
    t.match(await reply('w*', { totalHits: true }), { totalHits: 1024, warnings: [/expansions/] });
  },
);

t.test('a search ends at its deadline, and stops on the workers when its caller has gone', async (t) => {
  const { collection, keys } = await over({ long: 'x y '.repeat(500_000) });
  // Each of these is many seconds' work, and the search after them waits for the same thread.
  const slow = { collection, query: Array.from({ length: 500 }, (_, n) => `"x y"~${n + 1}`).join(' OR ') };
  t.match(await server.request('/v1/fts', { ...slow, timeoutMs: 100 }), {
    status: 503,
    body: { error: /deadline.*timeoutMs/ },
  });
  const leaving = new AbortController();
  const body = JSON.stringify({ ...slow, timeoutMs: 300_000 });
  const abandoned = Array.from({ length: 30 }, () =>
    fetch(`${server.url}/v1/fts`, { method: 'POST', body, signal: leaving.signal }),
  );
  await sleep(1000);
  leaving.abort();
  await Promise.allSettled(abandoned);
  t.strictSame(await keys('x'), ['long']);
});

t.test('a reindex makes skipped text searchable, beside searches, and changes nothing else', async (t) => {
  const entries = Array.from({ length: 3300 }, (_, n) => [
    n,
    { contentMd: `fox w${n % 7}`, vector: [1, n], saveRevision: true },
  ]);
  const { collection, reply } = await over(Object.fromEntries(entries));
  const state = async () => [
    (await reply('fox w3', { totalHits: true })).results,
    (await server.ok('/v1/vector-search', { collection, queryVector: [1, 0] })).results,
    (await server.ok('/v1/stats')).collections.find(({ name }) => name === collection).revisionCount,
  ];
  const before = await state();
  const [done, during] = await Promise.all([server.ok('/v1/fts-reindex', { collection }), state()]);
  t.hasStrict(done, { reindexed: 3300, collection });
  t.strictSame([during, await state()], [before, before]);

  const { imported } = await server.ok(
    '/v1/import-wiki?collection=skipped&lang=en&skipFts=true',
    readFileSync(`${repository}/samples/wiki.xml`),
  );
  const total = async () => (await server.ok('/v1/fts', { collection: 'skipped', query: 'a*' })).total;
  t.equal(await total(), 0);
  t.hasStrict((await send('POST', '/v1/fts-reindex?collection=skipped')).body, { reindexed: imported });
  t.ok((await total()) > 0);
});

t.test("the manual's settings change the defaults, and a reindex applies a new default language", async (t) => {
  const request = { collection: 'settings', query: 'Haus', highlight: true };
  await server.fill('settings', { old: { lang: 'gsw', contentMd: 'Häuser' }, home: 'home' });
  await server.ok('/v1/synonyms', { collection: 'settings', term: 'Haus', synonyms: ['home'] });
  const restart = async (env) => {
    await server.stop();
    Object.assign(server.env, env);
    await server.start();
    await server.healthy();
  };
  await restart({ MDDB_FTS_DEFAULT_LANG: 'de_DE', MDDB_FTS_SYNONYMS: 'false', SHOAL_SEARCH_STATS: 'false' });
  await server.fill('settings', { fresh: { lang: 'gsw', contentMd: 'Häuser' } });
  const expected = { total: 1, lang: 'de', synonymsActive: false, searchStats: undefined };
  const results = [{ document: { key: 'fresh' }, highlights: [{ html: '<mark>Häuser</mark>' }] }];
  t.hasStrict(await server.ok('/v1/fts', request), { ...expected, results });
  await server.ok('/v1/fts-reindex', request);
  t.strictSame(await server.keys('/v1/fts', request), ['fresh', 'old']);
  await restart({ MDDB_FTS_STEMMING: 'false' });
  t.hasStrict(await server.ok('/v1/fts', request), { total: 0, stemmingActive: false });
});
