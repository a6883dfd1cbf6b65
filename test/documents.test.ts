import t from 'tap';
import { Server } from './support/server.ts';

const server = await Server.start(t);
const page = { collection: 'blog', key: 'homepage', lang: 'en_GB' };

t.test('a document is added, read, replaced and deleted', async (t) => {
  const meta = { category: ['blog', 'featured'], author: ['John Doe'] };
  const added = await server.ok('/v1/add', { ...page, meta, contentMd: '# Welcome' });
  const { addedAt } = added;
  const expected = { id: 'blog|homepage|en_gb', key: 'homepage', lang: 'en_GB', meta, contentMd: '# Welcome' };
  t.strictSame(added, { ...expected, addedAt, updatedAt: addedAt, version: 1 });
  t.ok(Math.abs(addedAt - Date.now() / 1000) < 600, 'times are Unix seconds');
  t.strictSame(await server.ok('/v1/get', { ...page, key: 'HOMEPAGE', lang: 'en_gb' }), added);

  await server.ok('/v1/add', { ...page, key: 'HomePage' });
  t.hasStrict(await server.ok('/v1/get', page), { key: 'HomePage', contentMd: '', addedAt });
  t.strictSame((await server.ok('/v1/get', page)).meta, {});

  t.strictSame(await server.ok('/v1/delete', page), { status: 'deleted', ...page });
  for (const path of ['/v1/get', '/v1/delete']) {
    for (const collection of ['blog', 'nowhere']) {
      t.hasStrict(await server.request(path, { ...page, collection }), { status: 404, body: { error: 'not found' } });
    }
  }
});

t.test('get fills in the variables that it is given, once', async (t) => {
  await server.ok('/v1/add', { ...page, contentMd: '100%% %%a%%, %%b%%%%a%% %%unknown%% %%constructor%%' });
  const { contentMd } = await server.ok('/v1/get', { ...page, env: { a: '%%b%%', b: '$&' } });
  t.equal(contentMd, '100%% %%b%%, $&%%b%% %%unknown%% %%constructor%%');
});

t.test('names stay text, whatever they hold', async (t) => {
  const names = ['Blog', '../up', 'a.b *>', 'π|ω\n', '__proto__'];
  const meta = JSON.parse('{"__proto__": ["a"], "constructor": ["b|c"], "": ["\\u0000"]}');
  for (const name of names)
    await server.ok('/v1/add', { collection: name, key: name, lang: name, meta, contentMd: name });
  for (const name of names) {
    const [found, ...others] = await server.ok('/v1/search', { collection: name, filterMeta: meta });
    t.strictSame(
      [found.key, found.contentMd, JSON.stringify(found.meta), others],
      [name, name, JSON.stringify(meta), []],
    );
  }
  t.ok(Object.hasOwn((await server.ok('/v1/vector-stats')).collections, '__proto__'));
});

t.test('a | in a key or a language never joins two documents', async (t) => {
  const documents = [
    { key: 'a|b', lang: 'c' },
    { key: 'a', lang: 'b|c' },
  ];
  t.hasStrict(await server.ok('/v1/add-batch', { collection: 'bars', documents }), { added: 2, updated: 0 });
});

t.test('one bad document in a batch fails alone', async (t) => {
  const documents = [
    { key: 'short vector', lang: 'en', vector: [1] },
    { key: 'a', lang: 'en', contentMd: 'first', vector: [1, 0] },
    { key: 'no language' },
    { key: 'k'.repeat(3000), lang: 'en' },
    null,
    { key: 'b', lang: 'en', contentMd: 'w'.repeat(3000), meta: { tag: ['t'.repeat(3000)] }, vector: [0, 1] },
    { key: 'A', lang: 'en', contentMd: 'second' },
    { key: 'c', lang: 'en', meta: { tag: 'bare' } },
  ];
  t.strictSame(await server.ok('/v1/add-batch', { collection: 'batch', documents }), {
    added: 2,
    updated: 1,
    failed: 5,
    errors: [
      "documents[0] (short vector): vector has 1 dimensions, and this collection's vectors have 2",
      'documents[2] (no language): missing fields: lang',
      `documents[3] (${'k'.repeat(100)}): key is 3000 bytes, past the limit of 2048 (keyBytes)`,
      'documents[4]: expected a JSON object, not null',
      'documents[7] (c): meta.tag must be an array of strings',
    ],
  });
  t.strictSame(await server.keys('/v1/fts', { collection: 'batch', query: 'second first' }), ['A']);
  const long = { collection: 'batch', query: 'w'.repeat(3000), filterMeta: { tag: ['t'.repeat(3000)] } };
  t.strictSame(await server.keys('/v1/fts', long), ['b']);
  t.strictSame(await server.ok('/v1/add-batch', { collection: 'batch' }), {
    added: 0,
    updated: 0,
    failed: 0,
    errors: [],
  });
});

t.test('a retry under the same Idempotency-Key applies once', async (t) => {
  const note = { collection: 'retries', key: 'note', lang: 'en' };
  const send = (path, body, key) => server.ok(path, body, { 'Idempotency-Key': key });
  const content = async () => (await server.request('/v1/get', note)).body.contentMd;

  const first = { ...note, contentMd: 'first' };
  const replies = await Promise.all([1, 2, 3].map(() => send('/v1/add', first, 'add')));
  await server.ok('/v1/add', { ...note, contentMd: 'second' });
  t.strictSame([...replies.slice(1), await send('/v1/add', first, 'add')], [replies[0], replies[0], replies[0]]);
  t.equal(await content(), 'second');
  t.match(
    (await server.ok('/v1/stats')).collections.find(({ name }) => name === 'retries'),
    { revisionCount: 2 },
  );

  const batch = { collection: 'retries', documents: [...'abcdefgh'].map((key) => ({ key, lang: 'en' })) };
  for (const attempt of [1, 2])
    t.hasStrict(await send('/v1/add-batch', batch, 'batch'), { added: 8 }, `batch ${attempt}`);

  for (const [path, body] of [
    ['/v1/delete', note],
    ['/v1/delete-collection', { collection: 'retries' }],
  ]) {
    const reply = await send(path, body, 'remove');
    await server.ok('/v1/add', { ...note, contentMd: 'back' });
    t.strictSame(await send(path, body, 'remove'), reply);
    t.equal(await content(), 'back');
  }
  await send('/v1/add', { ...note, contentMd: 'another request' }, 'add');
  t.equal(await content(), 'another request', 'a key that is used again does not swallow a different write');
});

t.test('a deleted collection is gone from every read, and starts afresh', async (t) => {
  await server.fill('gone', { a: { contentMd: 'fox', vector: [1, 0] }, b: 'fox' });
  const reply = await server.ok('/v1/delete-collection', { collection: 'gone' });
  t.strictSame(reply, { status: 'ok', collection: 'gone', deletedCount: 2 });
  t.strictSame(await server.keys('/v1/fts', { collection: 'gone', query: 'fox' }), []);
  t.notOk((await server.ok('/v1/stats')).collections.some(({ name }) => name === 'gone'));
  await server.fill('gone', { c: { contentMd: 'fox', vector: [1, 0, 0] } });
  t.strictSame(await server.keys('/v1/hybrid-search', { collection: 'gone', query: 'fox', queryVector: [1, 0, 0] }), [
    'c',
  ]);
  t.hasStrict(await server.ok('/v1/delete-collection', { collection: 'never' }), { deletedCount: 0 });
});

t.test('writes that race the creation and deletion of their collection all succeed', async (t) => {
  const add = (n) => server.request('/v1/add', { collection: 'race', key: `k${n}`, lang: 'en' });
  const created = await Promise.all(Array.from({ length: 30 }, (_, n) => add(n)));
  t.strictSame(new Set(created.map(({ status }) => status)), new Set([200]));
  t.equal((await server.keys('/v1/search', { collection: 'race' })).length, 30);

  const repeat = async (times, call) => {
    const replies = [];
    while (replies.length < times) replies.push(await call(replies.length));
    return replies;
  };
  const raced = await Promise.all([
    repeat(5, () => server.request('/v1/delete-collection', { collection: 'race' })),
    repeat(20, add),
    repeat(40, () => server.request('/v1/fts', { collection: 'race', query: 'fox' })),
  ]);
  t.strictSame(
    raced.flat().filter(({ status }) => status !== 200),
    [],
  );
});

t.test('a listing is filtered, sorted, paged and counted', async (t) => {
  const keys = ['b', 'ab', 'A', 'd', 'c'];
  const tagged = (key, n) => [key, { meta: { tag: [n % 2 ? 'odd' : 'even'], all: ['yes'] } }];
  await server.fill('list', Object.fromEntries(keys.map(tagged)));
  await new Promise((resolve) => setTimeout(resolve, 1100));
  await server.fill('list', Object.fromEntries([tagged('c', 4)]));
  const list = (options) => server.keys('/v1/search', { collection: 'list', ...options });

  t.strictSame(await list({ sort: 'key', asc: true }), ['A', 'ab', 'b', 'c', 'd']);
  t.strictSame(await list({ sort: 'key', limit: 2, offset: 1 }), ['c', 'b']);
  t.strictSame(await list({ sort: 'updatedAt', limit: 1 }), ['c']);
  t.equal((await list({ sort: 'updatedAt', asc: true })).at(-1), 'c');
  t.strictSame(await list({ limit: 0 }), ['ab', 'A', 'b', 'c', 'd'], 'without a sort, by the bytes of the id');
  t.strictSame(await list({ filterMeta: { tag: ['odd', 'none'], all: ['yes'] } }), ['ab', 'd']);
  const reply = await server.request('/v1/search', { collection: 'list', filterMeta: { tag: ['even'] }, limit: 1 });
  t.equal(reply.headers.get('x-total-count'), '3');
  t.strictSame(await list({ collection: 'nowhere' }), []);

  const stats = await server.ok('/v1/stats');
  const { checksum } = await server.ok('/v1/checksum?collection=list');
  const counts = { name: 'list', checksum, documentCount: 5, revisionCount: 0, metaIndexCount: 10, shards: 4 };
  t.strictSame(
    stats.collections.find(({ name }) => name === 'list'),
    counts,
  );
  t.equal(
    stats.totalDocuments,
    stats.collections.reduce((sum, each) => sum + each.documentCount, 0),
  );
  t.ok(stats.databaseSize > 0);
});

t.test('documents and replies larger than a NATS message work', async (t) => {
  const long = `${'Grüße aus der Tiefe. '.repeat(150_000)}quokka`;
  await server.ok('/v1/add', { collection: 'large', key: 'long', lang: 'en', contentMd: long });
  t.ok((await server.ok('/v1/fts', { collection: 'large', query: 'quokka' })).results[0].document.contentMd === long);

  const content = (key) => `wombat ${key} ${'filler '.repeat(7200)}`;
  await server.fill('large', Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`k${n}`, content(`k${n}`)])));
  const { results } = await server.ok('/v1/fts', { collection: 'large', query: 'wombat', limit: 100 });
  t.equal(results.filter(({ document }) => document.contentMd === content(document.key)).length, 100);
});
