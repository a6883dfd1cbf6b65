import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { hashOfId } from '@shoal/core';
import t from 'tap';
import yauzl from 'yauzl';
import { keepDoing, settled, someDocuments } from './support/cluster-checks.ts';
import { Server, eventually } from './support/server.ts';
import { repository } from './support/test-data.ts';

const server = await Server.start(t, { workers: 2, shards: 3 });
const MDDB_EXPORT = readFileSync(join(repository, 'test/fixtures/mddb-export.ndjson'));

const ndjson = (documents) =>
  documents.map((each) => `${JSON.stringify({ lang: 'en', contentMd: '', ...each })}\n`).join('');
const load = (collection, body) => server.request(`/v1/import?collection=${collection}`, body);
const exporting = (request) => fetch(`${server.url}/v1/export`, { method: 'POST', body: JSON.stringify(request) });
const exported = async (request) => Buffer.from(await (await exporting(request)).arrayBuffer());
const linesOf = (bytes) =>
  bytes
    .toString()
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const checksumOf = async (collection) => (await server.ok(`/v1/checksum?collection=${collection}`)).checksum;
const seconds = (date) => Date.parse(date) / 1000;
/** All that an import keeps. */
const contentsOf = async (collection) =>
  linesOf(await exported({ collection })).map((line) => ({ ...line, id: undefined, version: undefined }));

async function entriesOf(bytes) {
  const zip = await yauzl.fromBufferPromise(bytes);
  const entries = [];
  for await (const entry of zip.eachEntry()) {
    entries.push([entry.fileName, Buffer.concat(await (await zip.openReadStreamPromise(entry)).toArray()).toString()]);
  }
  return entries;
}

t.test("MDDB's own export moves in with its times, less what has expired", async (t) => {
  const { body } = await load('blog', MDDB_EXPORT);
  t.hasStrict(body, { collection: 'blog', added: 4, updated: 0, expired: 1, failed: 0, errors: [] });
  const page = await server.ok('/v1/get', { collection: 'blog', key: 'Über-uns', lang: 'de_DE' });
  t.hasStrict(page, { contentMd: '# Über uns\n\nKäse & <Brot>', addedAt: 1767225600, expiresAt: 4102444800, meta: {} });
});

t.test("the manual's searches", async (t) => {
  const request = { collection: 'blog', filterMeta: { category: ['blog', 'tutorial'], author: ['John Doe'] } };
  const { body, headers } = await server.request('/v1/search', {
    ...request,
    sort: 'updatedAt',
    asc: false,
    limit: 10,
    offset: 0,
  });
  const post = (n, category, addedAt, updatedAt) => {
    const meta = { category: [category], author: ['John Doe'] };
    return {
      id: `blog|post${n}|en_gb`,
      key: `post${n}`,
      lang: 'en_GB',
      meta,
      contentMd: `# Post ${n}`,
      addedAt,
      updatedAt,
    };
  };
  t.hasStrict(body, [post(2, 'tutorial', 1699295000, 1699296200), post(1, 'blog', 1699296000, 1699296100)]);
  t.equal(headers.get('x-total-count'), '2');
  const oldest = { collection: 'blog', filterMeta: { category: ['blog'] }, sort: 'addedAt', asc: true, limit: 10 };
  t.strictSame(await server.keys('/v1/search', oldest), ['post1']);
  const past = await server.request('/v1/search', { ...request, sort: 'updatedAt', limit: 10, offset: 10 });
  t.strictSame([past.body, past.headers.get('x-total-count')], [[], '2']);
  t.hasStrict(await server.ok('/v1/search', { ...oldest, includeContent: false }), [{ key: 'post1', contentMd: '' }]);
});

t.test("the manual's aggregates and meta-keys", async (t) => {
  const facets = [{ field: 'category' }, { field: 'author', orderBy: 'value', maxFacetSize: 1 }];
  const histograms = [
    { field: 'addedAt', interval: 'month' },
    { field: 'updatedAt', interval: 'week' },
  ];
  const { durationMs, ...reply } = await server.ok('/v1/aggregate', { collection: 'blog', facets, histograms });
  const bucket = (key, from, to, count) => ({ key, bucket: key, from: seconds(from), to: seconds(to), count });
  t.type(durationMs, 'number');
  t.strictSame(reply, {
    collection: 'blog',
    totalDocs: 4,
    facets: {
      category: [
        { value: 'tutorial', count: 2 },
        { value: 'blog', count: 1 },
      ],
      author: [{ value: 'Jane', count: 1 }],
    },
    histograms: {
      addedAt: [bucket('2023-11', '2023-11-01', '2023-12-01', 2), bucket('2026-01', '2026-01-01', '2026-02-01', 2)],
      updatedAt: [bucket('2023-W45', '2023-11-06', '2023-11-13', 2), bucket('2026-W01', '2025-12-29', '2026-01-05', 2)],
    },
  });
  const published = { collection: 'blog', filterMeta: { status: ['published'] }, facets: [{ field: 'tags' }] };
  const filtered = await server.ok('/v1/aggregate', { ...published, maxFacetSize: 1 });
  t.strictSame(
    [filtered.totalDocs, filtered.facets, filtered.histograms],
    [1, { tags: [{ value: 'database', count: 1 }] }, undefined],
  );
  t.hasStrict(await server.ok('/v1/aggregate', { ...published, collection: 'none' }), {
    totalDocs: 0,
    facets: { tags: [] },
  });

  const meta = {
    author: ['Jane', 'John Doe'],
    category: ['blog', 'tutorial'],
    status: ['published'],
    tags: ['database', 'golang'],
  };
  t.strictSame(await server.ok('/v1/meta-keys?collection=blog'), { meta });
  t.hasStrict(await server.ok('/v1/meta-keys?collection=blog&limit=1'), {
    meta: { author: ['Jane'] },
    truncated: ['author', 'category', 'tags'],
  });
});

t.test("the manual's exports and configurations", async (t) => {
  const response = await exporting({ collection: 'blog', filterMeta: { category: ['blog'] }, format: 'ndjson' });
  t.equal(response.headers.get('content-type'), 'application/x-ndjson');
  t.strictSame(linesOf(await response.text()), [{ ...linesOf(MDDB_EXPORT)[0], version: 1 }]);
  const entries = await entriesOf(await exported({ collection: 'blog', format: 'zip' }));
  t.strictSame(entries.slice(0, 2), [
    ['post1.en_GB.md', '# Post 1'],
    ['post2.en_GB.md', '# Post 2'],
  ]);
  t.equal((await exported({ collection: 'none' })).length, 0);
  t.strictSame(await entriesOf(await exported({ collection: 'none', format: 'zip' })), []);

  const described = { type: 'website', description: 'Blog posts and articles', icon: '🌐', color: '#3B82F6' };
  t.strictSame((await server.configure('blog', described)).body, { status: 'ok', collection: 'blog' });
  t.hasStrict(await server.ok('/v1/collection-config?collection=blog'), {
    collection: 'blog',
    config: described,
    configured: true,
  });
  t.hasStrict(await server.ok('/v1/collection-configs'), {
    configs: [{ collection: 'blog', config: described }],
    total: 1,
  });
  t.equal((await server.request('/v1/collection-config?collection=blog', '', {}, 'DELETE')).status, 200);
  t.strictSame(await server.ok('/v1/collection-configs'), { configs: [], total: 0 });
  t.equal((await server.keys('/v1/search', { collection: 'blog' })).length, 4);
});

t.test('wrong requests are refused with their cause', async (t) => {
  for (const [path, body, error] of [
    ['/v1/export', { collection: 'blog', format: 'csv' }, 'unsupported format'],
    ['/v1/aggregate', {}, 'missing collection'],
    [
      '/v1/aggregate',
      { collection: 'blog', histograms: [{ field: 'addedAt', interval: 'hour' }] },
      /unknown interval: hour/,
    ],
    ['/v1/aggregate', { collection: 'blog', facets: [{ field: 'a' }, { field: 'a' }] }, 'facets names "a" twice'],
    ['/v1/meta-keys', undefined, 'collection is required'],
    ['/v1/import?collection=bad', 'key,lang\n', 'all documents failed: line 1: expected a JSON object'],
    ['/v1/import?collection=bad', '{"key":"a","lang":"en","content":"x"}', /line 1: missing fields: contentMd/],
    ['/v1/import?collection=bad', 'PK\x03\x04 and no more', /ZIP archive is damaged or cut short/],
  ]) {
    t.match(await server.request(path, body), { status: 400, body: { error } });
  }
});

t.test('a value that is second on every shard is first in the collection', async (t) => {
  await server.configure('two', { shards: 2 });
  const keys = Array.from({ length: 100 }, (_, n) => `k${n}`);
  const tagged = (shard, tags) =>
    keys
      .filter((key) => hashOfId(`${key}|en`) >>> 31 === shard)
      .slice(0, 9)
      .map((key, n) => ({ key, meta: { tag: [tags[n]] } }));
  await load('two', ndjson([...tagged(0, 'aaaaabbbb'), ...tagged(1, 'cccccbbbb')]));
  const { facets } = await server.ok('/v1/aggregate', {
    collection: 'two',
    facets: [{ field: 'tag' }],
    maxFacetSize: 1,
  });
  t.strictSame(facets, { tag: [{ value: 'b', count: 8 }] });
});

t.test('an export, imported on another number of shards, has the same checksum, times and vectors', async (t) => {
  const awkward = [
    'a/b',
    'a b',
    'a-b',
    '../up',
    '/root',
    'C:\\x',
    'CON',
    'É',
    'é',
    'a|b',
    'x'.repeat(2000),
    `${'x'.repeat(2000)}y`,
  ];
  await server.fill('source', {
    ...someDocuments(200),
    ...Object.fromEntries(awkward.map((key) => [key, `\ufeff${key}\r\n\u2028\0`])),
    mortal: { contentMd: '', ttl: 3600, meta: JSON.parse('{"__proto__":["x"],"none":[]}') },
    wordy: {
      contentMd: 'quokka '.repeat(300_000),
      meta: { notes: ['n'.repeat(70_000)] },
      vector: [0.1, 1e-7, -3.4e14],
    },
  });
  const [contents, checksum] = [await contentsOf('source'), await checksumOf('source')];
  t.hasStrict(contents.find(({ key }) => key === 'wordy').vector, [0.1, 1e-7, -3.4e14]);

  const zip = await exported({ collection: 'source', format: 'zip' });
  const names = (await entriesOf(zip)).map(([name]) => name).filter((name) => name.endsWith('.md'));
  t.equal(new Set(names.map((name) => name.toLowerCase())).size, contents.length, 'no two keys share an entry');
  t.strictSame(
    names.filter((name) => !/^[\w~-]{1,160}\.en\.md$/.test(name) || name === 'CON.en.md'),
    [],
  );

  const plain = await exported({ collection: 'source' });
  for (const [collection, shards, file] of [
    ['from-lines', 1, plain],
    ['from-zip', 4, zip],
  ]) {
    await server.configure(collection, { shards });
    t.hasStrict((await load(collection, file)).body, { added: contents.length, failed: 0 });
    t.equal(await checksumOf(collection), checksum);
    t.strictSame(await contentsOf(collection), contents);
  }
});

t.test('a file gives the same documents however it was saved or sent', async (t) => {
  const text = MDDB_EXPORT.toString();
  const form = new FormData();
  form.set('file', new Blob([text]), 'export.ndjson');
  const forms = [
    `\ufeff${text.replaceAll('\n', '\r\n\r\n')}`.trimEnd(),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    Buffer.from(text, 'utf16le').swap16(),
    gzipSync(text),
    JSON.stringify(linesOf(text), null, 2),
    form,
  ];
  const wanted = await contentsOf('blog');
  await server.configure('saved', { shards: 1 });
  for (const body of forms) {
    t.hasStrict((await load('saved', body)).body, { expired: 1, failed: 0 });
    t.strictSame(await contentsOf('saved'), wanted);
  }
});

t.test('a bad line is named, and costs only itself', async (t) => {
  const file = Buffer.concat([
    Buffer.from(`${ndjson([{ key: 'first' }])}{"key":"cut","lang":"e\n`),
    Buffer.from(ndjson([{ key: 'café' }]), 'latin1'),
    Buffer.from(ndjson([{ key: 'k'.repeat(3000) }, { key: 'ms', addedAt: Date.now() }, { key: 'last' }])),
  ]);
  const errors = [/^line 2: .*cut short/, /^line 3: .*not UTF-8/, /^line 4: .*keyBytes/, /^line 5: addedAt must be/];
  t.match((await load('flawed', file)).body, { added: 2, failed: 4, errors });
});

// Far more than sockets buffer, so that an export has to wait for its reader.
const lasting = Array.from({ length: 1500 }, (_, n) => ({ key: `k${n}`, contentMd: '.'.repeat(16_000) }));

t.test('an export under writes and a split has each lasting document once', async (t) => {
  await server.configure('busy', { shards: 1 });
  await load('busy', ndjson(lasting));
  const reader = (await exporting({ collection: 'busy' })).body.getReader();
  const chunks = [(await reader.read()).value];
  const writes = keepDoing((n) => server.fill('busy', { [`k${(n * 37) % 1500}`]: 'changed', [`new${n}`]: 'added' }));
  await server.configure('busy', { shards: 2 });
  await settled(server);
  for (let next = await reader.read(); !next.done; next = await reader.read()) chunks.push(next.value);
  await writes();
  const keys = linesOf(Buffer.concat(chunks)).map(({ key }) => key);
  t.strictSame(keys.filter((key) => key.startsWith('k')).sort(), lasting.map(({ key }) => key).sort());
  t.equal(new Set(keys).size, keys.length);
  t.ok(keys.length > lasting.length, 'it was still reading when the writes came');
});

t.test('an export whose reader has stalled is a job that can be cancelled', async (t) => {
  // The writes before may have shortened any number of them.
  await load('busy', ndjson(lasting));
  const response = await exporting({ collection: 'busy' });
  const isRunning = ({ kind, state }) => kind === 'export' && state === 'running';
  const { id } = await eventually('it is a job', async () => (await server.ok('/v1/jobs')).jobs.find(isRunning));
  await server.ok(`/v1/jobs/${id}/cancel`, {});
  await eventually('it has ended', async () => (await server.ok(`/v1/jobs/${id}`)).state === 'cancelled');
  await t.rejects(response.arrayBuffer());
});

t.test('an export that cannot be finished breaks off, and never looks whole', async (t) => {
  const response = await exporting({ collection: 'busy' });
  await server.ok('/v1/delete-collection', { collection: 'busy' });
  await t.rejects(response.arrayBuffer());
});
