import { readFileSync } from 'node:fs';
import t from 'tap';
import { findLanguage, tokensOf } from '../packages/analysis/dist/index.js';
import { Server } from './support/server.ts';
import { textCollections } from './support/text-collections.ts';
import { repository, testData } from './support/test-data.ts';

const server = await Server.start(t, { workers: 2, shards: 3 });
const { over, send } = textCollections(server);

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
