import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { findLanguage, tokensOf } from '../packages/analysis/dist/index.js';
import { Server } from './support/server.ts';
import { repository, testData } from './support/test-data.ts';

const server = await Server.start(t, { workers: 2, shards: 3 });
let collections = 0;

/** Fills a new collection, and returns searches of it: for the reply, for keys, and for scores by key. */
async function over(documents, collection = `text${++collections}`) {
  await server.fill(collection, documents);
  const reply = (query, options = {}) => server.ok('/v1/fts', { collection, query, algorithm: 'bm25', ...options });
  const results = async (query, options?) => (await reply(query, options)).results;
  const keys = async (query, options?) => (await results(query, options)).map(({ document }) => document.key);
  const scores = async (query, options?) =>
    Object.fromEntries((await results(query, options)).map(({ document, score }) => [document.key, +score.toFixed(5)]));
  return { collection, reply, results, keys, scores };
}

async function send(method, path, body?) {
  const response = await fetch(server.url + path, { method, body });
  return { status: response.status, body: await response.json() };
}

const remove = async (path, body) => (await send('DELETE', path, JSON.stringify(body))).body;

t.test('the examples of docs/search.md give the replies that it shows', async (t) => {
  const page = readFileSync(`${repository}/docs/search.md`, 'utf8');
  const examples = [...page.matchAll(/```http\n(\w+) (\S+)\n(.*?)```(?:\s*```json\n(.*?)```)?/gs)];
  t.ok(examples.length >= 10);
  for (const [, method, path, request, shown] of examples) {
    const { status, body } = await send(method, path, request.trim() || undefined);
    const rounded = JSON.parse(JSON.stringify(body), (_, value) =>
      typeof value === 'number' ? +value.toFixed(3) : value,
    );
    t.equal(status, shown?.includes('"error"') ? 400 : 200, `${path} ${request.slice(0, 80)}`);
    if (shown) t.hasStrict(rounded, JSON.parse(shown));
  }
  const rows = [...page.matchAll(/^\| `(.+?)` +\| (simple|boolean|phrase|proximity|wildcard) +\| (.*?) +\|/gm)];
  t.ok(rows.length >= 10);
  for (const [, query, mode, found] of rows) {
    const reply = await server.ok('/v1/fts', { collection: 'guide', query, algorithm: 'bm25' });
    t.strictSame(
      [
        reply.mode,
        reply.results
          .map(({ document }) => document.key)
          .sort()
          .join(', ') || 'nothing',
      ],
      [mode, found],
      query,
    );
  }
});

t.test("each scorer gives the values of the manual's formula, worked out apart", async (t) => {
  const { scores, results } = await over({
    a: { contentMd: 'red fox fox', meta: { title: ['fox den'] } },
    b: { contentMd: 'blue fox', meta: { title: ['sky'] } },
    c: 'green hen',
    d: 'red hen sees old fox',
  });
  const near = async (query, options, expected) => {
    const rounded = Object.entries(expected).map(([key, score]) => [key, +Number(score).toFixed(5)]);
    t.strictSame(await scores(query, options), Object.fromEntries(rounded), `${query} ${JSON.stringify(options)}`);
  };
  // N = 4 and the mean length is 3. `fox` is in 3 documents, and `red` in 2. The mean title has 1.5 tokens.
  const [fox, red] = [Math.log(1.5 / 3.5 + 1), Math.log(2.5 / 2.5 + 1)];
  const rarity = Math.log(4 / 3);
  await near('fox', { algorithm: 'tfidf' }, { a: (2 / 3) * rarity, b: rarity / 2, d: rarity / 5 });
  await near('fox', {}, { a: (fox * 4.4) / 3.2, b: (fox * 2.2) / 1.9, d: (fox * 2.2) / 2.8 });
  const fielded = (tf) => (fox * tf) / (1.2 + tf);
  await near('fox', { algorithm: 'bm25f' }, { a: fielded(2 + 3 / 1.25), b: fielded(1 / 0.75), d: fielded(1 / 1.5) });
  // Two documents have a title, and one of them has the word.
  await near('fox', { algorithm: 'bm25f', fieldWeights: { 'meta.title': 5, content: 0 } }, { a: (red * 4) / 5.2 });
  await near('rad', { fuzzy: 1 }, { a: 0.8 * red, d: (0.8 * red * 2.2) / 2.8 });
  await near('"red fox"', {}, { a: red + fox });
  await near('"fox red"~4', {}, { a: ((red + fox) * 0.8 * 2.2) / 2, d: ((red + fox) * 0.2 * 2.2) / 2 });

  // `red` is near 1 + 4 distinct terms. Only `fox` meets it twice, and 3 documents among 12 tokens have that.
  const related = 0.35 * (Math.log(2 / 5 / (3 / 12)) / 5) * fox;
  const pmi = { a: red + (related * 5) / 3.5, d: ((red + related) * 2.5) / 3.25, b: (related * 2.5) / 2.125 };
  await near('red', { algorithm: 'pmisparse' }, pmi);
  t.strictSame((await results('red', { algorithm: 'pmisparse' }))[0].matchedTerms, ['red', '~fox']);
});

t.test("the manual's example requests find what they describe", async (t) => {
  const documents = {
    tutorial: {
      contentMd: 'A markdown database tutorial',
      meta: { category: ['tutorial'], status: ['published'], price: ['50'] },
    },
    sql: 'The database speaks SQL, and keeps markdown as HTML',
    asciidoc: 'Test the asciidoc text',
    rust: 'Rust performance in big systems programming',
    java: 'Java and Rust performance',
    learning: 'Machine learning, running fast',
    widget: { contentMd: 'widget', meta: { price: ['9'] } },
    costly: { contentMd: 'widget', meta: { price: ['100'] } },
    polish: { lang: 'pl', contentMd: 'Programowanie w Go jest wydajne.' },
  };
  const { collection, keys } = await over(
    Object.fromEntries(
      Object.entries(documents).map(([key, each]) => [
        key,
        { vector: [1, 0], ...(typeof each === 'string' ? { contentMd: each } : each) },
      ]),
    ),
  );
  const year = new Date().getUTCFullYear();
  const weights = { content: 1, 'meta.title': 5, 'meta.tags': 2 };
  const published = { category: ['tutorial'], status: ['published'] };
  const examples = [
    ['programowanie wydajne', { lang: 'pl' }, 'polish'],
    ['running fast', { disableStem: true, disableSynonyms: true }, 'learning'],
    ['markdown AND database', { mode: 'boolean' }, 'sql tutorial'],
    ['markdown OR asciidoc', { mode: 'boolean' }, 'asciidoc sql tutorial'],
    ['database NOT sql', { mode: 'boolean' }, 'tutorial'],
    ['markdown AND database NOT sql', {}, 'tutorial'],
    ['+markdown -html database', { mode: 'boolean' }, 'tutorial'],
    ['rust AND performance NOT java', { mode: 'boolean' }, 'rust'],
    ['"markdown database"', { mode: 'phrase' }, 'tutorial'],
    ['"machine learning"', { mode: 'phrase' }, 'learning'],
    ['"markdown database"~5', { mode: 'proximity' }, 'sql tutorial'],
    ['rust systems', { mode: 'proximity', distance: 5 }, 'rust'],
    ['rust systems', { mode: 'proximity', distance: 3 }, ''],
    ['mark*', { mode: 'wildcard' }, 'sql tutorial'],
    ['te?t', { mode: 'wildcard' }, 'asciidoc'],
    ['prog*', { mode: 'wildcard' }, 'polish rust'],
    ['mark* dat?base', {}, 'sql tutorial'],
    [
      'tutorial',
      { rangeMeta: { addedAt: { gte: '2026-01-01', lte: `${year}-12-31` }, 'meta.price': { gte: 10, lt: 100 } } },
      'tutorial',
    ],
    ['widget', { rangeMeta: [{ field: 'price', gte: '10', lte: '100' }] }, 'costly'],
    ['machine learning', { algorithm: 'pmisparse', limit: 10 }, 'learning'],
    ['markdown database', { filterMeta: published }, 'tutorial'],
    ['markdown database tutorial', { algorithm: undefined, limit: 10 }, 'sql tutorial'],
    ['markdown database tutorial', { algorithm: 'bm25f', fieldWeights: weights }, 'sql tutorial'],
    ['markdwn datbase tutrial', { fuzzy: 1 }, 'sql tutorial'],
    [
      'markdown',
      {
        algorithm: 'bm25f',
        fuzzy: 1,
        mode: 'auto',
        rangeMeta: [{ field: 'addedAt', gte: '2024-01-01', lte: '2024-12-31' }],
      },
      '',
    ],
  ];
  for (const [query, options, found] of examples) t.equal((await keys(query, options)).sort().join(' '), found, query);

  for (const options of [
    { strategy: 'alpha', alpha: 0.5 },
    { strategy: 'alpha', alpha: 0.2, algorithm: 'bm25f', fieldWeights: weights },
    { strategy: 'rrf', rrfK: 60, fuzzy: 1 },
    { topK: 5, filterMeta: published },
    { algorithm: 'pmisparse', vectorAlgorithm: 'flat', threshold: 0, distanceMetric: 'cosine', includeContent: false },
  ]) {
    const { results } = await server.ok('/v1/hybrid-search', {
      collection,
      query: 'how to write a tutorial',
      queryVector: [1, 0],
      ...options,
    });
    t.hasStrict(results[0], { document: { key: 'tutorial' }, matchedTerms: ['tutori'], rank: 1 });
  }
  t.match(await server.ok('/v1/fts-languages'), {
    languages: { length: 18, 0: { code: 'ar', name: 'Arabic' } },
    defaultLang: 'en',
  });
});

t.test(
  'phrases keep their gaps, questions are text, and every scorer finds a word that all documents have',
  async (t) => {
    const art = await over({ whole: 'the state of the art', bare: 'state art', shards: 'what sharding is' });
    t.strictSame(await art.keys('"state of the art"'), ['whole']);
    t.strictSame(await art.results('what is sharding?'), await art.results('what is sharding'));
    const foxes = await over({ red: 'red fox', blue: 'blue fox' });
    for (const algorithm of ['tfidf', 'bm25', 'bm25f', 'pmisparse']) {
      const hits = await foxes.results('fox', { algorithm });
      t.strictSame(
        hits.map(({ score }) => score > 0 || algorithm === 'tfidf'),
        [true, true],
        algorithm,
      );
    }
  },
);

t.test('an exact match ranks above any typo, which is counted in characters', async (t) => {
  const { results, keys } = await over({
    exact: `receive ${'filler '.repeat(200)}`,
    also: 'we receive mail by post',
    typos: 'receve receve reseive deceive',
    script: 'javascript',
    cyrillic: 'молоко',
  });
  for (const algorithm of ['tfidf', 'bm25', 'bm25f', 'pmisparse'])
    t.strictSame(await keys('receive', { fuzzy: 1, algorithm }), ['also', 'exact', 'typos'], algorithm);
  t.strictSame((await results('javascrip', { fuzzy: 1 }))[0].matchedTerms, ['javascrip~javascript']);
  t.strictSame([await keys('javscrip', { fuzzy: 1 }), await keys('javscrip', { fuzzy: 2 })], [[], ['script']]);
  t.strictSame(await keys('малоко', { fuzzy: 1 }), ['cyrillic']);
});

t.test('a query is read in its own language in every mode, and a word as written is found in any', async (t) => {
  const { keys, scores } = await over({
    de: { lang: 'de_DE', contentMd: 'Die alten Häuser stehen am Fluss' },
    tr: { lang: 'tr', contentMd: 'İzmir ışık' },
    es: { lang: 'es', contentMd: 'información' },
    ko: { lang: 'ko', contentMd: '서울의 날씨는 맑음' },
    zh: { lang: 'zh', contentMd: '北京天气预报' },
    fr: 'crème',
  });
  for (const query of ['Haus', 'Haus AND die', '"altes Haus"', '"Fluss Haus"~3', 'häu*'])
    t.strictSame(await keys(query, { lang: 'de' }), ['de'], query);
  t.strictSame([await keys('Häusern'), await keys('Häuser AND alten')], [[], ['de']]);
  for (const lang of ['tr', undefined])
    for (const query of ['izmir', 'İZMİR', 'IZMIR', 'IŞIK']) t.strictSame(await keys(query, { lang }), ['tr'], query);
  t.strictSame(await keys('informacion', { lang: 'es' }), ['es']);
  t.strictSame([await keys('날씨'), await keys('"天气预报"'), await keys('"预报天气"')], [['ko'], ['zh'], []]);
  t.strictSame(await scores('cre\u0300me'), await scores('crème'));
});

const dumps = testData('wiki/languages');
t.test("each language's dump is found by an inflected word that the page lacks", { skip: dumps.skip }, async (t) => {
  for (const { code: lang } of (await server.ok('/v1/fts-languages')).languages) {
    const collection = `wiki-${lang}`;
    await server.ok(
      `/v1/import-wiki?collection=${collection}&lang=${lang}&maxPages=20`,
      readFileSync(`${dumps.path}/${lang}.xml.bz2`),
    );
    const pages = await server.ok('/v1/search', { collection });
    const language = findLanguage(lang);
    const tokens = pages.flatMap(({ key, contentMd }) =>
      tokensOf(contentMd, language, 'query').map((each) => ({ key, ...each })),
    );
    const [written, holders] = [
      new Set(tokens.map(({ word }) => word)),
      new Map(tokens.map(({ stem, key }) => [stem, key])),
    ];
    const forms = readFileSync(testData(`snowball/${lang}.tsv`).path, 'utf8')
      .split('\n')
      .map((row) => row.split('\t')[0]);
    const stemOf = (form) => language.analyse(form)?.stem;
    const query = forms.find(
      (form) =>
        holders.has(stemOf(form)) && form.length > stemOf(form).length + 1 && !written.has(language.analyse(form).word),
    );
    t.ok(
      (await server.keys('/v1/fts', { collection, query, lang })).includes(holders.get(stemOf(query))),
      `${lang}: ${query}`,
    );
    t.strictSame(await server.keys('/v1/fts', { collection, query, lang, disableStem: true }), []);
  }
});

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

  t.strictSame(await server.ok('/v1/stopwords', { collection, words: ['Inn', 'foo'] }), { status: 'ok', added: 2 });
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
