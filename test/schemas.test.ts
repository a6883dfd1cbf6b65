import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import t from 'tap';
import { Server, eventually, scratchFolder } from './support/server.ts';

const file = join(scratchFolder(t), 'shoal.yaml');
writeFileSync(file, 'fts:\n  stemming: false\nembedding:\n  apiKey: hush-hush\n');
const server = await Server.start(t, { shards: 2, env: { SHOAL_CONFIG: file } });

const BLOG = {
  required: ['category', 'author'],
  properties: {
    category: { type: 'string', enum: ['blog', 'tutorial', 'news'] },
    author: { type: 'string' },
    tags: { type: 'string', minItems: 1, maxItems: 5 },
  },
};
const good = { category: ['blog'], author: ['A. Writer'], tags: ['golang', 'database'] };
const add = (collection, key, meta) => server.request('/v1/add', { collection, key, lang: 'en', meta, contentMd: key });
const send = (method, path, body = {}) => server.request(path, body, {}, method);

t.test('a schema is set, read, listed, enforced and deleted as the manual shows', async (t) => {
  t.match(await server.ok('/v1/schema/get', { collection: 'blog' }), { collection: 'blog', schema: null });
  t.strictSame(await server.ok('/v1/validate', { collection: 'blog', meta: {} }), { valid: true, errors: [] });
  t.strictSame(await server.ok('/v1/schema/set', { collection: 'blog', schema: BLOG }), {
    status: 'ok',
    collection: 'blog',
  });
  const products = { required: ['sku'], properties: { sku: { pattern: '^SKU-[0-9]+$' } } };
  await server.ok('/v1/schema/set', { collection: 'products', schema: JSON.stringify(products) });
  t.strictSame((await server.ok('/v1/schema/get', { collection: 'blog' })).schema, BLOG);
  const schemas = [
    { collection: 'blog', schema: BLOG },
    { collection: 'products', schema: products },
  ];
  for (const body of ['', {}]) t.strictSame(await server.ok('/v1/schema/list', body), { schemas });

  t.strictSame(await server.ok('/v1/validate', { collection: 'blog', meta: good }), { valid: true, errors: [] });
  t.strictSame(await server.ok('/v1/validate', { collection: 'blog', meta: { ...good, tags: [...'abcdef'] } }), {
    valid: false,
    errors: ['key "tags" has 6 values, exceeds maxItems 5'],
  });
  t.equal((await add('blog', 'hello', good)).status, 200);
  t.match(await add('blog', 'bad-post', { tags: ['golang'] }), {
    status: 400,
    body: {
      error:
        'schema validation failed: missing required metadata key "category"; missing required metadata key "author"',
    },
  });

  await server.ok('/v1/delete-collection', { collection: 'blog' });
  await server.stop();
  await server.start();
  t.equal((await add('blog', 'bad-post', {})).status, 400, 'it outlasts its collection, and a restart');
  t.match(await server.ok('/v1/schema/delete', { collection: 'blog' }), { status: 'ok' });
  t.equal((await add('blog', 'bad-post', {})).status, 200);
});

t.test('a bad schema leaves the old one, and a keyword that is not checked is named', async (t) => {
  const set = (schema) => server.request('/v1/schema/set', { collection: 'kept', schema });
  t.match((await set({ properties: { a: { minLength: 2 } } })).body.warnings, [/^properties.a.minLength is kept, but/]);
  t.match(await set('{"required"'), { status: 400, body: { error: /^invalid schema: / } });
  t.match(await set({ properties: { a: { pattern: '(' } } }), { status: 400, body: { error: /^invalid schema: / } });
  t.match(await set(undefined), { status: 400, body: { error: 'missing schema' } });
  t.match((await server.ok('/v1/schema/get', { collection: 'kept' })).schema, { properties: { a: { minLength: 2 } } });
});

t.test('an alias switches under load, and no read falls between the two collections', async (t) => {
  const point = (collection, more = {}) => send('PUT', '/v1/aliases/wiki%2Fen', { collection, ...more });
  const edition = (n) => server.fill(`wiki-${n}`, { a: `whale edition${n}`, b: `whale edition${n}` });
  await edition(0);
  t.match(await point('nowhere'), { status: 404 });
  t.match(await send('PUT', '/v1/aliases/wiki-0', { collection: 'wiki-0' }), { status: 409 });
  t.strictSame((await point('wiki-0')).body, { status: 'ok', alias: 'wiki/en', collection: 'wiki-0' });

  const seen = new Set();
  let switching = true;
  const readers = Array.from({ length: 4 }, async () => {
    while (switching) {
      const { results } = await server.ok('/v1/fts', { collection: 'wiki/en', query: 'whale' });
      seen.add(results.map(({ document }) => document.contentMd.slice(-1)).join(''));
    }
  });
  for (let n = 1; n <= 3; n++) {
    await edition(n);
    t.match((await point(`wiki-${n}`, { ifCollection: `wiki-${n - 1}` })).body, { previous: `wiki-${n - 1}` });
    await server.ok('/v1/delete-collection', { collection: `wiki-${n - 1}` });
  }
  switching = false;
  await Promise.all(readers);
  t.strictSame(
    [...seen].filter((editions) => !/^(\d)\1$/.test(editions)),
    [],
  );
  t.ok(seen.size > 1);

  // Its first batch is stored, and its second comes after the collection has gone.
  const lines = Array.from({ length: 4001 }, (_, n) => `{"key":"k${n}","lang":"en","contentMd":""}\n`);
  const body = new PassThrough();
  await edition('gone');
  await point('wiki-gone');
  const importing = fetch(`${server.url}/v1/import?collection=wiki%2Fen`, { method: 'POST', body, duplex: 'half' });
  body.write(lines.join(''));
  const count = async () => (await server.ok('/v1/checksum?collection=wiki-gone')).documentCount;
  await eventually('the first batch is stored', async () => (await count()) === 4002);
  await point('wiki-3');
  await server.ok('/v1/delete-collection', { collection: 'wiki-gone' });
  body.end();
  t.strictSame([(await importing).status, await count()], [409, 0], 'a write does not bring the old one back');

  await server.fill('wiki/en', { c: 'through the alias' });
  t.strictSame(await server.keys('/v1/search', { collection: 'wiki-3' }), ['a', 'b', 'c']);
  t.match(await point('blog', { ifCollection: 'wiki-2' }), { status: 409, body: { error: /stands for "wiki-3"/ } });
  for (const collection of ['wiki-3', 'wiki/en']) {
    t.match(await server.request('/v1/delete-collection', { collection }), { status: 409, body: { error: /alias/ } });
  }
  t.strictSame(await server.ok('/v1/aliases'), { aliases: [{ alias: 'wiki/en', collection: 'wiki-3' }] });
  t.equal((await send('DELETE', '/v1/aliases/wiki%2Fen')).status, 200);
  t.equal((await send('DELETE', '/v1/aliases/wiki%2Fen')).status, 404);
});

t.test('the server describes itself, and shows no secret', async (t) => {
  const config = await server.ok('/v1/config');
  t.match(config, {
    version: /^\d+\.\d+\.\d+$/,
    databasePath: server.data,
    mode: 'wr',
    protocols: { http: { enabled: true, addr: new URL(server.url).host } },
    authEnabled: false,
    vectorConfig: { enabled: false },
    searchStatsEnabled: true,
    settings: { FTS_STEMMING: 'off', EMBEDDING_API_KEY: '(set)' },
  });
  t.notMatch(JSON.stringify(config), 'hush');
  const info = await server.ok('/v1/system/info');
  t.match(info, { hostname: String, os: process.platform, numCPU: Number, version: config.version });
  t.ok(info.memoryUsed > 0 && info.memoryUsed < info.memoryTotal);
  const { http } = await server.ok('/v1/endpoints');
  const at = (path) => http.find((endpoint) => endpoint.path === path);
  t.match(at('/v1/add'), { method: 'POST', description: /^Adds a document/, requiresAuth: true });
  t.match(at('/v1/aliases/:alias'), { method: 'PUT' });
  t.equal(at('/v1/health').requiresAuth, false);
});
