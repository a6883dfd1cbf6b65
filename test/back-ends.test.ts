import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { hashOfContent, objectName } from '@shoal/core';
import t from 'tap';
import { BackupReader } from '../services/coordinator/dist/backup/backup-file.js';
import { folderOf, keepDoing, settled, someDocuments } from './support/cluster-checks.ts';
import { KEY, ProviderStandIn } from './support/provider-stand-in.ts';
import { startReceiver } from './support/receiver.ts';
import { S3Server } from './support/s3-server.ts';
import { Server, eventually, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

const isLinux = process.platform === 'linux';
const scratch = scratchFolder(t);
const disk = { LD_PRELOAD: join(scratch, 'failing-disk.so'), FAILING_DISK: join(scratch, 'orders') };
if (isLinux)
  execFileSync('cc', [
    '-shared',
    '-fPIC',
    '-o',
    disk.LD_PRELOAD,
    join(repository, 'test/support/failing-disk.c'),
    '-ldl',
  ]);
const [s3, provider] = [await S3Server.start(t), await ProviderStandIn.start(t)];
const server = await Server.start(t, {
  shards: 1,
  replicas: 2,
  env: {
    ...(isLinux && disk),
    SHOAL_S3_GRACE: '200ms',
    SHOAL_ALLOW_PRIVATE_TARGETS: 'true',
    SHOAL_EMBEDDING_PROVIDER: 'openai',
    SHOAL_EMBEDDING_API_KEY: KEY,
    SHOAL_EMBEDDING_API_URL: provider.url('openai'),
    SHOAL_EMBEDDING_MODEL: 'text-embedding-3-small',
    SHOAL_EMBEDDING_DIMENSIONS: '64',
  },
});

const one = (collection, key, more = {}) => ({ collection, key, lang: 'en', ...more });
const add = (collection, key, contentMd, more = {}) =>
  server.request('/v1/add', one(collection, key, { contentMd, ...more }));
const textOf = async (collection, key) => (await server.ok('/v1/get', one(collection, key))).contentMd;
const isSound = async (t, collection) => t.match(await server.ok('/v1/cluster/verify', { collection }), { ok: true });
const filesUnder = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).flatMap((each) =>
    each.isFile() ? join(each.parentPath, each.name) : [],
  );

async function holds(t, prefix, texts) {
  const wanted = texts.toSorted();
  await eventually(
    'the bucket has settled',
    async () => isDeepStrictEqual(await s3.texts(prefix), wanted),
    30_000,
  ).catch(() => {});
  t.strictSame(await s3.texts(prefix), wanted);
}

t.test("the manual's S3 configuration is tried out and accepted, and its keys are never shown", async (t) => {
  const reply = await server.configure('archive', { type: 'documents', ...s3.config('mddb/') });
  t.strictSame(reply.body, { status: 'ok', collection: 'archive' });
  const { config } = await server.ok('/v1/collection-config?collection=archive');
  const storageConfig = {
    endpoint: s3.endpoint,
    bucket: s3.bucket,
    region: 'us-east-1',
    prefix: 'mddb/',
    useTLS: false,
  };
  t.strictSame([config.storageBackend, config.storageConfig], ['s3', storageConfig]);
  t.equal((await server.configure('archive', config)).status, 200, 'what was read can be written back');
  for (const path of ['collection-configs', 'cluster', 'stats', 'config', 'vector-stats']) {
    t.notMatch(
      JSON.stringify(await server.ok(`/v1/${path}`)) + server.output,
      new RegExp(`${s3.accessKey}|${s3.secretKey}`),
    );
  }
  for (const [collection, wrong, status, error] of [
    ['other', { storageBackend: 's3' }, 400, /needs storageConfig/],
    ['other', s3.config('', { bucket: 'absent' }), 400, /404 NoSuchBucket/],
    ['other', s3.config('', { accessKey: 'UNKNOWN' }), 400, /403 InvalidAccessKeyId/],
    ['other', s3.config('../up'), 400, /prefix has/],
    ['other', s3.config('', { endpoint: `${s3.endpoint}/path?x` }), 400, /endpoint must be a host/],
    ['archive', { storageBackend: 'boltdb' }, 409, /is kept in s3, which cannot be changed/],
    ['archive', s3.config('elsewhere/'), 409, /has its contents in archive\/mddb\//],
  ]) {
    t.match(await server.configure(collection, wrong), { status, body: { error } });
  }
  t.strictSame(await s3.keys(''), []);
});

t.test('an S3 collection answers as one in LMDB does, and its shards hold no text', async (t) => {
  const documents = Object.entries(someDocuments(30)).map(([key, { contentMd, meta }]) => ({
    key,
    lang: 'en',
    contentMd,
    meta,
    addedAt: 1,
  }));
  documents.push(
    { ...documents[0], key: 'marked', contentMd: 'Ein Bär?!?! walks' },
    { ...documents[0], key: 'blank', contentMd: '' },
  );
  const answersOf = async (collection) => {
    await server.ok(`/v1/import?collection=${collection}`, documents.map((each) => JSON.stringify(each)).join('\n'));
    await server.request('/v1/update', one(collection, 'k1', { meta: { tag: ['edited'] } }), {}, 'PATCH');
    await server.embedded(collection);
    t.hasStrict(await server.ok('/v1/fts-reindex', { collection }), { reindexed: documents.length });
    const request = { collection, query: 'walking jump w20', includeContent: true };
    const replies = [
      await textOf(collection, 'marked'),
      (await server.ok('/v1/fts', { ...request, highlight: true })).results,
      (await server.ok('/v1/fts', { ...request, algorithm: 'pmisparse' })).results,
      (await server.ok('/v1/vector-search', request)).results,
      (await server.ok('/v1/hybrid-search', request)).results,
      await server.ok('/v1/search', { collection, sort: 'key' }),
      (await server.ok(`/v1/by-hash?collection=${collection}&hash=${hashOfContent(documents[0].contentMd)}`)).documents,
      (await server.ok(`/v1/changes?collection=${collection}`)).changes,
      await (await fetch(`${server.url}/v1/export`, { method: 'POST', body: JSON.stringify({ collection }) })).text(),
    ];
    t.ok(replies.every(({ length }) => length > 0));
    return JSON.parse(
      JSON.stringify(replies)
        .replaceAll(`${collection}|`, '')
        .replace(/(updatedAt\\?":)\d+/g, '$10'),
    );
  };
  const inBucket = await answersOf('archive');
  const shardFiles = filesUnder(join(server.data, 'workers')).filter((file) => file.endsWith('data.mdb'));
  t.strictSame(
    shardFiles.map((file) => readFileSync(file).includes('?!?! walks')),
    [false, false],
  );
  t.strictSame(inBucket, await answersOf('plain'));
  await holds(
    t,
    'mddb/',
    documents.flatMap(({ contentMd }) => contentMd || []),
  );
  t.match(await s3.keys('mddb/').then(String), hashOfContent('Ein Bär?!?! walks'));
  await isSound(t, 'archive');
  for (const collection of ['archive', 'plain']) await server.ok('/v1/delete-collection', { collection });
  await holds(t, 'mddb/', []);
});

t.test('an object goes when its last document or revision does', async (t) => {
  await server.configure('notes', s3.config('notes'));
  for (const text of ['first', 'second', 'second']) await add('notes', 'a', text);
  t.equal((await add('notes', 'a', 'refused', { ifVersion: 9 })).status, 409);
  await add('notes', 'b', 'second');
  await holds(t, 'notes/', ['first', 'second', 'second', 'second']);
  const { revisions } = await server.ok('/v1/revisions', one('notes', 'a'));
  t.strictSame(
    revisions.map(({ contentMd }) => contentMd),
    ['second', 'second', 'first'],
  );
  await server.ok('/v1/revisions/restore', one('notes', 'a', { version: 1 }));
  await server.ok('/v1/truncate', { collection: 'notes', keepRevs: 1 });
  await server.ok('/v1/delete', one('notes', 'b'));
  await holds(t, 'notes/', ['first']);
  t.equal(await textOf('notes', 'a'), 'first');
});

t.test('a split keeps the objects in use, while one content is removed and written again', async (t) => {
  const documents = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`k${n}`, `text ${n}`]));
  await server.fill('notes', documents);
  const [key] = await s3.keys('notes/');
  const orphan = objectName({ place: 7, hash: hashOfContent('orphan'), bytes: 6, time: 1 });
  await s3.request(key.replace(/[^/]+$/, orphan), { method: 'PUT', body: 'orphan' });
  await s3.request(key.replace(/[^/]+$/, 'README'), { method: 'PUT', body: 'not ours' });
  const churn = keepDoing(async () => {
    await server.ok('/v1/delete', one('notes', 'a'));
    await add('notes', 'a', 'first');
    return textOf('notes', 'a');
  });
  await server.configure('notes', { shards: 2 });
  await settled(server);
  t.strictSame(new Set(await churn()), new Set(['first']));
  await holds(t, 'notes/', ['first', 'not ours', ...Object.values(documents)]);
  await isSound(t, 'notes');
});

t.test('a backup brings back contents that the bucket has let go', async (t) => {
  t.equal((await server.ok('/v1/backup?to=notes.db')).warnings, undefined);
  await server.ok('/v1/delete-collection', { collection: 'notes' });
  await holds(t, 'notes/', ['not ours']);
  await server.ok('/v1/restore', { from: 'notes.db' });
  t.equal(await textOf('notes', 'k7'), 'text 7');
  await settled(server);
  await isSound(t, 'notes');
});

t.test('a backup that an alias is switched under has a whole collection behind it', async (t) => {
  const point = (collection) => server.request('/v1/aliases/live', { collection }, {}, 'PUT');
  await server.embedded('notes');
  await add('v1', 'a', 'old');
  await point('v1');
  const { reached, release } = s3.holdReads();
  const backup = server.ok('/v1/backup?to=switched.db');
  await reached;
  await add('v2', 'a', 'new');
  await point('v2');
  await server.ok('/v1/delete-collection', { collection: 'v1' });
  release();
  const reader = await BackupReader.open((await backup).path, 'switched.db');
  await reader.close();
  const { collections, settings } = reader.catalog;
  const [, { collection }] = settings.find(([, value]) => value.alias === 'live');
  t.ok(collections.some(({ name }) => name === collection));
  await server.request('/v1/aliases/live', {}, {}, 'DELETE');
  await server.ok('/v1/delete-collection', { collection: 'v2' });
});

t.test('a bucket that is down or altered gives an error, never a wrong or missing text', async (t) => {
  s3.down = true;
  const unavailable = { status: 503, body: { error: /bucket archive at .* does not answer/ } };
  const replies = await Promise.all([
    add('notes', 'late', 'never stored'),
    server.request('/v1/get', one('notes', 'k7')),
  ]);
  t.match(replies, [unavailable, unavailable]);
  t.equal((await server.keys('/v1/search', { collection: 'notes', includeContent: false })).length, 21);
  s3.down = false;

  const key = (await s3.keys('notes/')).find((each) => each.includes(hashOfContent('text 7')));
  await s3.request(key, { method: 'PUT', body: 'text 8' });
  t.match(await server.request('/v1/get', one('notes', 'k7')), {
    status: 500,
    body: { error: /missing .* or has been altered/ },
  });
  t.match(JSON.stringify(await server.ok('/v1/cluster/verify', { collection: 'notes' })), /has been altered/);
  t.equal(await textOf('notes', 'k8'), 'text 8', 'its shard still serves');
  await s3.request(
    (await s3.keys('notes/')).find((each) => each.includes(hashOfContent('text 9'))),
    { method: 'DELETE' },
  );
  const { warnings } = await server.ok('/v1/backup?to=holes.db');
  const lacking = warnings.map((each) => Number(/lacks (\d+) of the contents of notes: object /.exec(each)[1]));
  t.equal(
    lacking.reduce((sum, count) => sum + count),
    2,
    'a backup tells what it lacks',
  );
  await add('notes', 'k7', 'text 7');
  t.equal(await textOf('notes', 'k7'), 'text 7', 'writing it again mends it');
  await server.ok('/v1/delete-collection', { collection: 'notes' });
});

t.test(
  'a memory collection syncs no shard, and has no log on disk',
  { skip: !isLinux && 'the failing disk needs Linux' },
  async (t) => {
    const reply = await server.configure('scratch', { type: 'default', storageBackend: 'memory', shards: 2 });
    t.strictSame(reply.body, { status: 'ok', collection: 'scratch' });
    writeFileSync(disk.FAILING_DISK, `sync 0 ${realpathSync(server.data)}`);
    t.hasStrict(await server.fill('scratch', someDocuments(50)), { added: 50 });
    rmSync(disk.FAILING_DISK);
    const { workers } = await settled(server);
    const [shard] = readdirSync(join(folderOf(server, workers[0].id), 'shards'));
    t.strictSame(
      readdirSync(server.data, { recursive: true }).filter((path) => path.includes(`shoal-log-${shard}`)),
      [],
    );
  },
);

t.test('a memory collection outlives one of its copies, and is empty once all have restarted', async (t) => {
  await server.configure('scratch', { description: 'Kept', storageBackend: 'memory', shards: 2 });
  await server.fill('scratch', someDocuments(50));
  const count = async () => (await server.keys('/v1/search', { collection: 'scratch', limit: 100 })).length;
  const [victim] = server.workers;
  process.kill(victim, 'SIGKILL');
  await settled(server, ({ workers }) => workers.every(({ pid }) => pid !== victim));
  t.equal(await count(), 50);
  await isSound(t, 'scratch');

  // NATS stays up, and has the logs.
  const victims = server.workers;
  for (const pid of victims) process.kill(pid, 'SIGKILL');
  await settled(server, ({ workers }) => workers.every(({ pid }) => !victims.includes(pid)));
  t.equal(await count(), 0);

  await server.fill('scratch', someDocuments(5));
  await server.stop();
  await server.start();
  t.equal(await count(), 0);
  await server.fill('scratch', someDocuments(3));
  t.equal(await count(), 3);
  t.hasStrict(await server.ok('/v1/collection-config?collection=scratch'), {
    config: { description: 'Kept', storageBackend: 'memory' },
  });
});

t.test("a webhook gets an S3 document's text as each write left it", async (t) => {
  const collection = 'announced';
  const receiver = await startReceiver(t);
  await server.configure(collection, s3.config('announced'));
  await server.ok('/v1/webhooks', { collection, url: `${receiver.url}/s3`, events: ['doc.added', 'doc.updated'] });
  await add(collection, 'a', 'first');
  await server.request('/v1/update', one(collection, 'a', { meta: { tag: ['x'] } }), {}, 'PATCH');
  const likeAName = objectName({ place: 0, hash: hashOfContent('absent'), bytes: 6, time: 1 });
  await add(collection, 'a', likeAName);
  await add(collection, 'a', 'second');
  const requests = await receiver.awaited('/s3', 4);
  const versions = requests.map(({ body: { document } }) => `${document.version} ${document.contentMd}`);
  t.strictSame(versions.sort(), ['1 first', '2 first', `3 ${likeAName}`, '4 second']);
  await isSound(t, collection);
});

t.test("ingest's skipEmbeddings leaves a document without a vector, and none pending", async (t) => {
  const collection = 'unembedded';
  for (const [key, skipEmbeddings] of Object.entries({ skipped: true, embedded: false })) {
    const documents = [{ key, lang: 'en', contentMd: `The ${key} page` }];
    await server.ok('/v1/ingest', { collection, documents, options: { skipEmbeddings } });
  }
  await server.embedded(collection);
  t.strictSame(await server.keys('/v1/vector-search', { collection, query: 'page', threshold: -1 }), ['embedded']);
});
