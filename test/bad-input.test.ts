import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import t from 'tap';
import { Server } from './support/server.ts';

const server = await Server.start(t);
const processes = server.children();
await server.fill('kept', { a: { contentMd: 'fox', vector: [1, 0] } });

const note = { collection: 'fresh', key: 'k', lang: 'en' };
const search = { collection: 'kept', query: 'fox' };

const REFUSALS = [
  ['/v1/add', '{"collection": ', /^invalid JSON: /],
  ['/v1/add', '', 'invalid JSON: the body is empty'],
  ['/v1/add', '[]', 'expected a JSON object, not an array'],
  ['/v1/add', Buffer.from('{"key": "caf\xe9"}', 'latin1'), /not valid UTF-8/],
  ['/v1/add', { collection: 'fresh', key: '' }, 'missing fields: key, lang'],
  ['/v1/add', { ...note, key: 7 }, 'key must be a string, not 7'],
  ['/v1/add', { ...note, contentMd: {} }, 'contentMd must be a string, not an object'],
  ['/v1/add', { ...note, meta: [] }, 'meta must be an object of arrays of strings, not an array'],
  ['/v1/add', { ...note, meta: { year: [2020] } }, 'meta.year must be an array of strings'],
  ['/v1/add', { ...note, vector: [] }, 'vector is empty'],
  ['/v1/add', { ...note, vector: '' }, 'vector must be an array of numbers, not a string'],
  ['/v1/add', { ...note, vector: [0, 0] }, 'vector is zero, so it has no direction'],
  ['/v1/add', { ...note, vector: [1, null] }, 'vector[1] must be a number, not null'],
  ['/v1/add', '{"collection":"fresh","key":"k","lang":"en","vector":[1e999]}', /^vector\[0\] must be a finite number/],
  ['/v1/add', { ...note, collection: 'kept', vector: [1, 2, 3] }, /^vector has 3 dimensions, .* have 2$/],
  ['/v1/add', { ...note, ttl: 1.5 }, 'ttl must be a whole number'],
  ['/v1/add', { ...note, contentMd: 'x'.repeat(2 ** 24 + 1) }, /^contentMd is 16777217 bytes, .*documentBytes/],
  ['/v1/add-batch', { documents: [] }, 'missing collection'],
  ['/v1/add-batch', { collection: 'fresh', documents: {} }, 'documents must be an array, not an object'],
  ['/v1/add-batch', { collection: 'fresh', documents: [{}] }, /^all documents failed: documents\[0\]: missing fields/],
  ['/v1/search', { collection: 'kept', sort: 'size' }, 'unknown sort: size, available: addedAt, updatedAt, key'],
  ['/v1/search', { collection: 'kept', limit: '5' }, 'limit must be a number, not a string'],
  ['/v1/search', { collection: 'kept', limit: '' }, 'limit must be a number, not a string'],
  ['/v1/search', { collection: 'kept', offset: 1.5 }, 'offset must be a whole number'],
  ['/v1/fts', { collection: 'kept' }, 'missing required fields: query'],
  ['/v1/fts', { ...search, algorithm: 'magic' }, /^unknown algorithm: magic, available: tfidf, bm25/],
  ['/v1/fts', { ...search, limit: 1e9 }, 'limit is 1000000000, past the limit of 10000 (results)'],
  ['/v1/fts', { ...search, query: Array.from({ length: 1025 }, (_, n) => `w${n}`).join(' ') }, /\(queryTerms\)$/],
  ['/v1/fts', { ...search, mode: 'regex' }, /^unknown mode: regex, available: auto, simple, boolean/],
  ['/v1/fts', { ...search, mode: 'boolean', query: 'fox (hen' }, 'syntax error at position 5: this ( is never closed'],
  ['/v1/fts', { ...search, mode: 'boolean', query: `${'('.repeat(33)}fox` }, /\(queryNesting\)$/],
  ['/v1/fts', { ...search, query: 'x'.repeat(65_537) }, /\(queryBytes\)$/],
  ['/v1/fts', { ...search, fuzzy: 0.5 }, 'fuzzy must be 0, 1 or 2'],
  ['/v1/fts', { ...search, fieldWeights: { content: '1' } }, /^fieldWeights.content must be 0 or a number/],
  ['/v1/fts', { ...search, rangeMeta: [{ gte: 1 }] }, 'rangeMeta needs a field in each range'],
  ['/v1/fts', { ...search, rangeMeta: { n: { from: 1 } } }, 'rangeMeta of n has from, available: gte, gt, lte, lt'],
  ['/v1/fts', { ...search, rangeMeta: { addedAt: { lt: 'soon' } } }, 'rangeMeta of addedAt: "soon" is not a date'],
  ['/v1/fts', { ...search, facets: [{}] }, 'facets: missing fields: field'],
  ['/v1/fts', { ...search, highlight: { fragments: 101 } }, /^highlight: fragments is 101, past the limit/],
  ['/v1/fts', { ...search, cursor: 'e30' }, 'cursor is not a nextCursor that a search gave'],
  ['/v1/fts-reindex', {}, 'missing collection'],
  ['/v1/synonyms', { collection: 'kept', term: ' ', synonyms: [] }, 'missing required fields: term, synonyms'],
  ['/v1/stopwords', { collection: 'kept', words: [1] }, 'words must be an array of strings'],
  ['/v1/autocomplete?collection=kept', undefined, 'missing required fields: q'],
  ['/v1/vector-search', { collection: 'kept' }, 'either query or queryVector is required'],
  ['/v1/vector-search', search, 'no embedding provider configured and no queryVector provided'],
  ['/v1/vector-search', { collection: 'kept', queryVector: [1] }, /^queryVector has 1 dimensions, .* have 2$/],
  ['/v1/vector-search', { ...search, distanceMetric: 'city' }, /^unknown distanceMetric: city, available: cosine/],
  ['/v1/hybrid-search', { ...search, queryVector: [1] }, /^queryVector has 1 dimensions/],
  ['/v1/hybrid-search', { ...search, strategy: 'mix' }, 'unknown strategy: mix, available: alpha, rrf, learned'],
  ['/v1/hybrid-search', { ...search, alpha: 2 }, 'alpha must be from 0 to 1'],
  ['/v1/import-wiki?collection=fresh', '<mediawiki/>', 'missing fields: lang'],
  ['/v1/import-wiki?collection=fresh&lang=en&skipRedirects=maybe', '', /^skipRedirects must be true or false/],
  ['/v1/import-wiki?collection=fresh&lang=en&namespaces=main', '', /^namespaces must be whole numbers/],
  ['/v1/import-wiki?collection=fresh&lang=en', 'not a dump', /MediaWiki/],
];

t.test('bad input gets a 400 that names the cause, and stores nothing', async (t) => {
  for (const [path, body, error] of REFUSALS) {
    const reply = await server.request(path, body);
    t.equal(reply.status, 400, `${path}: ${error}`);
    if (typeof error === 'string') t.strictSame(reply.body, { error });
    else t.match(reply.body.error, error);
  }
  t.match((await server.ok('/v1/stats')).collections, { length: 1, 0: { name: 'kept', documentCount: 1 } });
});

t.test('a body too large to hold or to parse gets a 413 that names the limit', async (t) => {
  t.match(await server.request('/v1/add', ' '.repeat(2 ** 26 + 1)), { status: 413, body: { error: /bodyBytes/ } });
  t.match(await server.request('/v1/add', `[${'{},'.repeat(5e6)}0]`), { status: 413, body: { error: /bodyValues/ } });
});

t.test('an unknown route or method gets a JSON error', async (t) => {
  t.hasStrict(await server.request('/v1/nothing'), { status: 404, body: { error: 'no such route: /v1/nothing' } });
  t.hasStrict(await server.request('/v1/add-batch'), { status: 405, body: { error: 'method not allowed: use POST' } });
  t.match(await server.request('/v1/%zz'), { status: 400, body: { error: /not a valid url/ } });
});

t.test('JSON is read as clients really send it', async (t) => {
  const text = JSON.stringify({ Collection: 'kept', QUERY: 'fox', limit: null, fuzzy: 0, rangeMeta: [], unknown: 1 });
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  for (const body of [Buffer.from(text), Buffer.from(`\ufeff${text}\r\n`), utf16, Buffer.from(utf16).swap16()]) {
    for (const type of [undefined, 'application/x-www-form-urlencoded', 'json', 'multipart/form-data']) {
      t.equal((await server.ok('/v1/fts', body, type ? { 'Content-Type': type } : {})).total, 1);
    }
  }
  await server.ok('/v1/add', '{"collection":"kept","key":"\\ud800","lang":"en","contentMd":"a\\udc00"}');
  t.match(await server.ok('/v1/get', { collection: 'kept', key: '\ufffd', lang: 'en' }), { contentMd: 'a\ufffd' });
});

t.test('no request, however odd or cut short, gives a 5xx or ends a process', async (t) => {
  const fields =
    `key lang meta contentMd vector documents env query queryVector filterMeta limit offset topK window sort asc
    algorithm vectorAlgorithm distanceMetric threshold alpha rrfK strategy disableStem includeContent mode distance
    fuzzy fieldWeights rangeMeta facets highlight explain totalHits cursor`.split(/\s+/);
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
    fc.constantFrom(
      'bm25f',
      'pmisparse',
      'proximity',
      'wildcard',
      2,
      ['__proto__'],
      { content: 0 },
      { '': { lt: 'a' } },
    ),
    fc.constantFrom('hnsw', 'euclidean', 'rrf', 'key', -1, 0, 1e4, -1e300, [1e15, -1e15], [1e-14, 0], { '': [] }, true),
  );
  const paths = fc.constantFrom(...'add add-batch get delete search fts vector-search hybrid-search'.split(' '));
  const changes = fc.dictionary(fc.constantFrom(...fields), value, { maxKeys: 3 });
  const property = fc.asyncProperty(paths, changes, async (path, changed) => {
    const body = { ...note, ...search, queryVector: [1, 1], documents: [{ ...note, ...changed }], ...changed };
    return (await server.request(`/v1/${path}`, body)).status < 500;
  });
  await t.resolves(fc.assert(property, { seed: 8, numRuns: 600 }));

  for (const [path, type] of [
    ['/v1/add', 'application/json'],
    ['/v1/import-wiki?collection=cut&lang=en', 'text/xml'],
    ['/v1/import-wiki', 'multipart/form-data; boundary=b'],
  ]) {
    const socket = connect(Number(new URL(server.url).port), '127.0.0.1').resume();
    const start = '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n<mediawiki>';
    socket.end(`POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Type: ${type}\r\nContent-Length: 9999\r\n\r\n${start}`);
    await once(socket, 'close');
  }
  for (const type of [
    'multipart/form-data',
    'multipart/form-data; boundary=b',
    'multipart/mixed',
    'application/json',
  ]) {
    t.equal((await server.request('/v1/import-wiki', '--b\r\nnonsense', { 'Content-Type': type })).status, 400, type);
  }
  await server.ok('/health');
  t.strictSame(server.children(), processes);
});
