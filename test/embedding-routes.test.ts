import t from 'tap';
import { KEY, ProviderStandIn, errorBody, vectorOf } from './support/provider-stand-in.ts';
import { Server, eventually } from './support/server.ts';

const SMALL = 'text-embedding-3-small';
const standIn = await ProviderStandIn.start(t);
const server = await Server.start(t, {
  shards: 3,
  env: {
    SHOAL_EMBEDDING_PROVIDER: '',
    MDDB_EMBEDDING_PROVIDER: 'openai',
    MDDB_EMBEDDING_API_KEY: KEY,
    MDDB_EMBEDDING_API_URL: `${standIn.url('openai')}/`,
    MDDB_EMBEDDING_MODEL: SMALL,
    MDDB_EMBEDDING_DIMENSIONS: '1536',
  },
});
t.afterEach(() => (standIn.meddle = undefined));

async function fill(collection, documents) {
  await server.fill(collection, documents);
  return server.embedded(collection);
}
async function call(method, path, body?) {
  const response = await fetch(`${server.url}/v1/embedding-configs${path}`, { method, body: JSON.stringify(body) });
  const text = await response.text();
  return { status: response.status, text, body: text && JSON.parse(text) };
}
const refusal = (status, error) => ({ status, body: { error } });
const places = ({ results }) => results.map(({ collection, document }) => `${collection}/${document.key}`);

t.test("the manual's vector search, reindex and statistics", async (t) => {
  const tutorial = { category: ['tutorial'] };
  await fill('docs', {
    'auth-guide': { contentMd: 'How to authenticate users with tokens', meta: tutorial },
    reference: 'how to authenticate users',
    cake: { contentMd: 'Whisk eggs and sugar', meta: tutorial },
  });
  const request = { collection: 'docs', query: 'how to authenticate users', topK: 5, includeContent: true };
  const results = [{ document: { id: 'docs|auth-guide|en', contentMd: /tokens/ }, rank: 1 }];
  const filtered = await server.ok('/v1/vector-search', { ...request, threshold: 0.3, filterMeta: tutorial });
  t.match(filtered, { results, total: 1, model: SMALL, dimensions: 1536 });
  t.equal((await server.keys('/v1/vector-search', request))[0], 'reference');
  for (const algorithm of ['flat', 'hnsw', 'ivf', 'pq']) {
    t.equal((await server.keys('/v1/vector-search', { ...request, algorithm }))[0], 'reference');
  }
  const asked = standIn.requests.filter(({ input }) => input.length === 1 && input[0] === request.query);
  t.ok(asked.length <= 2, 'once as a query, and perhaps once as a document');

  const reindex = (force) => server.ok('/v1/vector-reindex', { collection: 'docs', force });
  t.strictSame(await reindex(false), { embedded: 0, skipped: 3, failed: 0, errors: [], totalChunks: 3 });
  t.hasStrict(await reindex(true), { embedded: 3, skipped: 0, failed: 0 });
  t.hasStrict(await server.ok('/v1/vector-stats'), {
    ...{ enabled: true, provider: 'openai', model: SMALL, dimensions: 1536, index_ready: true },
    collections: { docs: { total_documents: 3, embedded_documents: 3, model: SMALL } },
  });
});

t.test('a passage is the chunk that scored, in every search by vector', async (t) => {
  const section = '## Engine repair\n\nReplace the spark plugs and the head gasket.';
  const content = `# Gardening 🌱\n\n${'Water the tomatoes early, and mulch the beds well.\n\n'.repeat(340)}${section}`;
  await fill('manuals', { manual: content, own: { contentMd: 'x', vector: [...vectorOf(SMALL, 'spark', 1536)] } });
  const passage = { text: section, heading: 'Engine repair', start: content.indexOf(section), end: content.length };
  const request = {
    collection: 'manuals',
    targetCollections: ['manuals'],
    query: 'spark plugs gasket',
    includePassage: true,
  };
  for (const path of ['/v1/vector-search', '/v1/hybrid-search', '/v1/cross-search']) {
    const { results } = await server.ok(path, request);
    const shown = Object.fromEntries(
      results.map(({ document, passage }) => [document.key, [document.contentMd, passage]]),
    );
    t.strictSame(shown, { manual: ['', passage], own: ['', undefined] }, path);
  }
});

t.test('a vector that is empty, zero, not finite or of the wrong length is refused by name', async (t) => {
  const cases = [
    ['[]', /is empty/],
    ['[0,0]', /is zero/],
    ['[1e999]', /finite/],
    ['[1,null]', /must be a number/],
    ['[1,2]', /2 dimensions.*1536/],
  ];
  for (const [vector, cause] of cases) {
    for (const path of ['/v1/vector-search', '/v1/hybrid-search']) {
      t.match(
        await server.request(path, `{"collection":"docs","query":"a","queryVector":${vector}}`),
        refusal(400, cause),
      );
    }
    t.match(
      await server.request('/v1/cross-search', `{"targetCollections":["docs"],"queryVector":${vector}}`),
      refusal(400, cause),
    );
    t.match(
      await server.request('/v1/add', `{"collection":"docs","key":"k","lang":"en","vector":${vector}}`),
      refusal(400, cause),
    );
  }
});

t.test("the manual's cross-collection searches", async (t) => {
  await fill('content', { 'post-123': 'machine learning tutorial', 'post-124': 'machine learning basics for all' });
  await fill('images', { diagram: 'machine learning diagram', cat: 'a sleeping cat' });
  await fill('audio', { 'talk|1': { contentMd: 'a tutorial on machine learning', lang: 'de' } });
  await server.fill('plane', { point: { contentMd: ' ', vector: [1, 2] } });
  const search = (body) => server.ok('/v1/cross-search', body);
  const source = {
    sourceCollection: 'content',
    sourceDocID: 'post-123',
    topK: 10,
    threshold: 0.5,
    distanceMetric: 'cosine',
  };
  const related = await search({ ...source, targetCollections: ['images', 'audio'] });
  t.strictSame(places(related), ['audio/talk|1', 'images/diagram']);
  t.hasStrict(related, {
    total: 2,
    targetCollections: ['images', 'audio'],
    algorithm: 'flat',
    searchStats: { collectionsSearched: 2 },
  });

  const byText = await search({
    query: 'machine learning tutorial',
    targetCollections: ['content', 'images', 'documents'],
    topK: 20,
  });
  t.strictSame(places(byText).slice(0, 3), ['content/post-123', 'images/diagram', 'content/post-124']);
  const options = { topK: 10, threshold: 0.5, algorithm: 'flat', distanceMetric: 'cosine', includeContent: false };
  t.match(
    await search({ query: 'machine learning basics', targetCollections: ['articles', 'tutorials'], ...options }),
    { total: 0 },
  );

  for (const sourceDocID of ['Talk|1', 'audio|talk|1|de']) {
    const everywhere = await search({ sourceCollection: 'audio', sourceDocID, topK: 1 });
    t.strictSame([places(everywhere), everywhere.skippedCollections], [['content/post-123'], ['plane']]);
  }
  t.strictSame(places(await search({ queryVector: [2, 4] })), ['plane/point']);
  t.match(
    await server.request('/v1/cross-search', { ...source, targetCollections: ['plane'] }),
    refusal(400, /2 dimensions/),
  );
  t.match(await server.request('/v1/cross-search', { ...source, sourceDocID: 'post' }), refusal(404, 'not found'));
  t.match(await server.request('/v1/cross-search', { ...source, query: 'a' }), refusal(400, /send one of/));
});

t.test("the manual's searches for duplicates, the same on one shard and on three", async (t) => {
  const words = (from) => Array.from({ length: 40 }, (_, n) => `${from + n}`).join(' ');
  const posts = { p1: 'same words', p2: 'same words', c1: words(0), c2: words(3), c3: words(6), lone: words(100) };
  await server.configure('single', { shards: 1 });
  for (const collection of ['blog', 'single']) await fill(collection, posts);
  const find = (body) => server.ok('/v1/find-duplicates', { collection: 'blog', ...body });
  const keys = (groups) => groups.map(({ documents }) => documents.map(({ key }) => key).join());

  const both = await find({
    mode: 'both',
    threshold: 0.9,
    maxDocs: 5000,
    distanceMetric: 'cosine',
    includeContent: false,
  });
  t.hasStrict(both, { totalDocuments: 6, totalEmbedded: 6, exactDuplicates: 2, similarPairs: 4, warnings: undefined });
  t.match(both.exactGroups, [
    { groupId: 1, type: 'exact', score: 1, documents: [{ docId: 'blog|p1|en', contentHash: /^[0-9a-f]{16}$/ }] },
  ]);
  t.strictSame(keys(both.similarGroups), ['c1,c2,c3', 'p1,p2'], 'c1 and c3 are near only through c2');
  t.strictSame(await find({ threshold: 0.9 }), both);
  t.equal(JSON.stringify(await find({ collection: 'single' })), JSON.stringify(both).replaceAll('blog', 'single'));
  t.hasStrict(await find({ mode: 'exact' }), { exactDuplicates: 2, similarPairs: 0 });
  const similar = await find({ mode: 'similar', threshold: 0.85, includeContent: true });
  t.hasStrict(similar, { exactDuplicates: 0, similarGroups: [{ documents: [{ contentMd: posts.c1 }] }] });
  const cut = await find({ maxDocs: 2 });
  t.match([keys(cut.similarGroups), cut.warnings], [['c1,c2'], [/first 2 of 6/]]);
  t.match(
    await server.request('/v1/find-duplicates', { collection: 'blog', mode: 'near' }),
    refusal(400, /exact, similar, both/),
  );
});

t.test("the manual's classifications", async (t) => {
  const labels = ['technology', 'cooking', 'sports'];
  const classify = async (body) =>
    (await server.ok('/v1/classify', { labels, threshold: -1, ...body })).results.map(({ label }) => label);
  await fill('articles', { 'ml-intro': 'sports sports technology' });
  standIn.requests = [];
  t.strictSame(await classify({ collection: 'articles', key: 'ml-intro', lang: 'en' }), [
    'sports',
    'technology',
    'cooking',
  ]);
  t.strictSame(
    standIn.requests.map(({ input }) => input),
    [labels],
    'the stored vector is used, and labels go in one request',
  );
  t.strictSame(await classify({ text: 'cooking at home', topK: 1 }), ['cooking']);
  t.strictSame(await classify({ text: 'sports sports cooking', topK: 1, multi: true, threshold: 0.2 }), [
    'sports',
    'cooking',
  ]);
  t.strictSame(await classify({ text: `preface ${'cooking '.repeat(9000)}`, topK: 1 }), ['cooking']);
  for (const [body, expected] of [
    [{ labels }, refusal(400, /either text, or collection and key/)],
    [{ text: 'a' }, refusal(400, /labels/)],
    [{ text: 'a', labels: Array(101).fill('a') }, refusal(400, /limit of 100/)],
    [{ collection: 'articles', key: 'none', labels }, refusal(404, 'not found')],
  ]) {
    t.match(await server.request('/v1/classify', body), expected);
  }
});

t.test(
  'a document that cannot be embedded is counted with its reason, blocks no other, and is tried by a reindex',
  async (t) => {
    standIn.meddle = ({ input }) =>
      input.includes('poison') ? { status: 400, body: errorBody('openai', 'unacceptable') } : undefined;
    t.hasStrict(await fill('mixed', { a: 'one', bad: 'poison', b: 'two', c: 'three' }), {
      embedded_documents: 3,
      failed_documents: 1,
      failures: [{ key: 'bad', lang: 'en', reason: 'OpenAI answered 400: unacceptable' }],
    });
    const reindex = () => server.ok('/v1/vector-reindex', { collection: 'mixed' });
    t.match(await reindex(), { embedded: 0, skipped: 3, failed: 1, errors: [/^bad \(en\): .*unacceptable/] });
    standIn.meddle = undefined;
    t.hasStrict(await reindex(), { embedded: 1, skipped: 3, failed: 0 });
  },
);

t.test('configs are stored, changed and deleted, and their keys are never shown', async (t) => {
  const config = standIn.config('voyage', 'voyage-3', { id: 'cfg_abc123', dimensions: 1024 });
  const shown = { ...config, apiKey: undefined, hasApiKey: true, isDefault: false };
  const replies = [];
  const check = async (expected, ...request) =>
    t.hasStrict(replies[replies.push(await call(...request)) - 1], expected, request.slice(0, 2).join(' '));
  await check({ status: 201, body: shown }, 'POST', '', config);
  await check({ status: 409 }, 'POST', '', { ...config, model: 'voyage-3-large' });
  await check({ status: 200, body: { configs: [shown] } }, 'GET', '');
  await check({ status: 200, body: { ...shown, name: 'Renamed' } }, 'PUT', '/cfg_abc123', {
    ...shown,
    name: 'Renamed',
    apiKey: '',
  });
  await check({ status: 400 }, 'PUT', '/cfg_abc123', { apiUrl: standIn.url('openai') });
  for (const wrong of [
    { provider: 'cohere' },
    { dimensions: -1 },
    { model: '' },
    { apiKey: `${KEY}\nx` },
    { apiUrl: `http://u:${KEY}@127.0.0.1:${standIn.port}` },
  ]) {
    await check({ status: 400 }, 'POST', '', { ...config, id: 'wrong', ...wrong });
  }
  await check({ status: 404 }, 'POST', '/set-default', { id: 'wrong' });
  await check({ status: 200, body: { message: 'default config updated' } }, 'POST', '/set-default', {
    id: 'cfg_abc123',
  });
  await check({ status: 200, body: { isDefault: true } }, 'GET', '/cfg_abc123');
  await check({ status: 400 }, 'DELETE', '/cfg_abc123');

  t.match(
    await fill('newer', { a: 'machine learning' }),
    { embedded_documents: 1, model: 'voyage-3' },
    'a stored default wins',
  );
  const mixed = await server.ok('/v1/cross-search', {
    query: 'machine learning',
    targetCollections: ['newer', 'images'],
    topK: 2,
  });
  t.match(
    [places(mixed), mixed.warnings],
    [['newer/a', 'images/diagram'], [/different models/]],
    'each is asked in its own model',
  );

  await check({ status: 200 }, 'PUT', '/cfg_abc123', { isDefault: false });
  await check({ status: 204, text: '' }, 'DELETE', '/cfg_abc123');
  await check({ status: 404 }, 'GET', '/cfg_abc123');
  t.match(
    await server.request('/v1/vector-search', { collection: 'newer', query: 'b' }),
    refusal(503, /nothing is configured for voyage voyage-3/),
  );
  await check({ status: 201 }, 'POST', '', config);
  t.notMatch(JSON.stringify([replies, await server.ok('/v1/config'), server.output]), KEY);
});

t.test('a provider that is down loses nothing, holds up no other, and is owned up to', async (t) => {
  standIn.meddle = ({ provider }) =>
    provider === 'openai' ? { status: 503, body: errorBody('openai', 'overloaded') } : undefined;
  await server.fill('docs', { late: 'a quokka', twin: 'a quokka' });
  const figures = async () => (await server.ok('/v1/vector-stats')).collections.docs;
  t.match(await eventually('it says why', async () => (await figures()).error), /OpenAI answered 503: overloaded/);
  t.match(await fill('newer', { b: 'deep learning' }), { embedded_documents: 2 });
  t.match(await figures(), { pending_documents: 2, failed_documents: 0 });

  const request = { collection: 'docs', query: 'quokka' };
  t.match(await server.request('/v1/vector-search', request), refusal(503, /failed to embed query.*overloaded/));
  t.match(await server.ok('/v1/hybrid-search', request), {
    total: 2,
    vectorAlgorithm: 'none',
    warnings: [/keyword results only/],
  });
  t.match(await server.request('/v1/vector-reindex', request), refusal(503, /overloaded/));
  t.match(await server.ok('/v1/find-duplicates', { ...request, mode: 'exact' }), {
    exactDuplicates: 2,
    totalEmbedded: 3,
  });
  standIn.meddle = undefined;
  t.hasStrict(await server.embedded('docs'), { embedded_documents: 5, failed_documents: 0, error: undefined });
});
