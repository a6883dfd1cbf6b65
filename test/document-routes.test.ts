import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Follower, openEvents, signOf } from './support/change-feed.ts';
import { sha256 } from './support/document-model.ts';
import { Server, eventually } from './support/server.ts';

const server = await Server.start(t, {
  shards: 3,
  env: { SHOAL_CHANGES_RETENTION: '1s', SHOAL_LIMIT_EVENT_STREAMS: '2' },
});
const patch = (body, headers = {}) => server.request('/v1/update', body, headers, 'PATCH');
const named = (collection, key) => ({ collection, key, lang: 'en' });
const numbered = (count, fields = {}) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, fields]));

t.test("the manual's requests get the manual's replies", async (t) => {
  const post = named('blog', 'p1');
  const { addedAt } = await server.ok('/v1/add', { ...post, meta: { author: ['Jane'] }, contentMd: '# Old content' });
  const meta = { tag: ['go', 'updated'] };
  t.hasStrict((await patch({ ...post, meta })).body, { id: 'blog|p1|en', meta, contentMd: '# Old content', addedAt });
  const { body: updated } = await patch({ ...post, contentMd: '# Updated content' });
  const { updatedAt } = updated;
  t.strictSame(updated, {
    id: 'blog|p1|en',
    key: 'p1',
    lang: 'en',
    meta,
    contentMd: '# Updated content',
    addedAt,
    updatedAt,
    version: 3,
  });
  t.strictSame(await server.ok('/v1/doc-meta?collection=blog&key=p1'), {
    key: 'p1',
    lang: 'en',
    meta,
    addedAt,
    updatedAt,
    version: 3,
  });

  const { revisions, ...list } = await server.ok('/v1/revisions', post);
  t.strictSame(list, { ...post, total: 3 }, 'writes within one second are revisions of their own');
  t.strictSame(revisions[2], {
    timestamp: addedAt,
    updatedAt: addedAt,
    version: 1,
    contentMd: '# Old content',
    meta: { author: ['Jane'] },
  });
  t.strictSame((await server.ok('/v1/revisions', { ...post, offset: 1, limit: 1 })).revisions, [revisions[1]]);

  const expiring = await server.ok('/v1/set-ttl', { ...post, ttl: 3600 });
  t.hasStrict(expiring, { updatedAt, contentMd: '# Updated content' });
  t.ok(expiring.expiresAt >= updatedAt + 3600);
  t.hasStrict((await patch({ ...post, meta: null })).body, { expiresAt: expiring.expiresAt });
  const [{ timestamp, ...cleared }] = (await server.ok('/v1/revisions', post)).revisions;
  t.notOk('meta' in cleared);
  const restored = await server.ok('/v1/revisions/restore', { ...post, timestamp });
  t.strictSame([restored.meta, restored.expiresAt], [{}, undefined], 'the newest of a second is restored, for good');
  t.hasStrict(await server.ok('/v1/revisions/restore', { ...post, version: 1 }), { contentMd: '# Old content' });

  for (const keepRevs of [-1, 3]) {
    t.strictSame(await server.ok('/v1/truncate', { collection: 'blog', keepRevs, dropCache: true }), {
      status: 'truncated',
    });
    t.equal((await server.ok('/v1/revisions', post)).total, keepRevs < 0 ? 6 : 3);
  }
  await server.fill('blog', { 'post-1': 'one', 'post-2': 'two' });
  t.match(await server.ok('/v1/checksum?collection=blog'), {
    collection: 'blog',
    checksum: /^[\da-f]{8}$/,
    documentCount: 3,
  });
  const documents = ['post-1', 'post-2'].map((key) => ({ key, lang: 'en' }));
  t.strictSame(await server.ok('/v1/delete-batch', { collection: 'blog', documents }), {
    deleted: 2,
    not_found: 0,
    failed: 0,
    errors: null,
  });
});

t.test('what is missing or wrong is named, and creates no collection', async (t) => {
  const [post, nowhere] = [named('blog', 'p1'), named('nowhere', 'a')];
  for (const [path, body, status, error] of [
    ['/v1/update', { ...nowhere, ttl: 5 }, 404, 'not found'],
    ['/v1/update', post, 400, 'no fields to update'],
    ['/v1/update', { meta: {} }, 400, 'missing required fields: collection, key, lang'],
    ['/v1/update', { ...post, meta: { tag: 'bare' } }, 400, 'meta.tag must be an array of strings'],
    ['/v1/set-ttl', { ...post, key: 'other', ttl: 5 }, 404, 'not found'],
    ['/v1/set-ttl', { ...post, ttl: 1e15 }, 400, 'ttl must be at most 253402300799 seconds'],
    ['/v1/add', { ...post, ifVersion: -1 }, 400, 'ifVersion must not be negative'],
    ['/v1/revisions/restore', { ...post, timestamp: 5 }, 400, 'revision not found for timestamp 5'],
    ['/v1/revisions/restore', post, 400, 'missing required fields: timestamp or version'],
    ['/v1/revisions/restore', { ...nowhere, version: 1 }, 404, 'not found'],
    ['/v1/delete-batch', { collection: 'blog' }, 400, 'missing documents'],
    ['/v1/doc-meta?collection=blog', undefined, 400, 'collection and key are required'],
    ['/v1/doc-meta?collection=blog&key=p1&lang=de', undefined, 404, 'not found'],
    ['/v1/checksum', undefined, 400, 'collection is required'],
    ['/v1/by-hash?collection=blog&hash=abc', undefined, 400, 'hash must be a SHA-256, as 64 hexadecimal digits'],
    [
      '/v1/changes?collection=blog&since=17',
      undefined,
      400,
      'since is not a cursor that /v1/changes or /v1/events gave',
    ],
    ['/v1/changes?collection=blog&limit=many', undefined, 400, 'limit must be a number, not a string'],
    [
      '/v1/events?collection=blog&since=AAAAAA',
      undefined,
      400,
      'since is not a cursor that /v1/changes or /v1/events gave',
    ],
  ]) {
    const reply = await server.request(path, body, {}, path === '/v1/update' ? 'PATCH' : 'POST');
    t.strictSame([reply.status, reply.body], [status, { error }]);
  }
  t.strictSame(await server.ok('/v1/revisions', nowhere), { ...nowhere, revisions: null, total: 0 });
  t.hasStrict(await server.ok('/v1/checksum?collection=nowhere'), { checksum: '00000000', documentCount: 0 });
  t.strictSame(await server.ok('/v1/sample', nowhere), { collection: 'nowhere', documents: [], total: 0 });
  await server.ok('/v1/truncate', nowhere);
  const documents = [{ key: 'k'.repeat(3000), lang: 'en' }, nowhere];
  t.match(await server.ok('/v1/delete-batch', { collection: 'nowhere', documents }), {
    not_found: 1,
    failed: 1,
    errors: [/keyBytes/],
  });
  t.notOk((await server.ok('/v1/stats')).collections.some(({ name }) => name === 'nowhere'));
});

t.test('of writers that name one version, one wins, and its retry wins again', async (t) => {
  const note = named('blog', 'counter');
  await server.ok('/v1/add', { ...note, ifVersion: 0 });
  const attempt = (n) => patch({ ...note, contentMd: `${n}`, ifVersion: 1 }, { 'Idempotency-Key': `writer ${n}` });
  const replies = await Promise.all([0, 1, 2, 3].map(attempt));
  t.strictSame(replies.map(({ status }) => status).sort(), [200, 409, 409, 409]);
  const winner = replies.findIndex(({ status }) => status === 200);
  t.strictSame((await attempt(winner)).body, replies[winner].body);
  const error = 'version conflict: the document is not at version 1 (ifVersion)';
  t.hasStrict(await server.request('/v1/delete', { ...note, ifVersion: 1 }), { status: 409, body: { error } });
  const documents = [1, 2].map((ifVersion) => ({ ...note, ifVersion }));
  t.hasStrict(await server.request('/v1/add-batch', { collection: 'blog', documents: [documents[0]] }), {
    status: 409,
  });
  t.hasStrict(await server.ok('/v1/delete-batch', { collection: 'blog', documents }), {
    deleted: 1,
    errors: [`documents[0] (counter): ${error}`],
  });
});

t.test('an edit of two parts at once loses neither, and a schema sees only new metadata', async (t) => {
  const note = named('blog', 'parts');
  await server.ok('/v1/add', note);
  const long = `${'Grüße aus der Tiefe. '.repeat(100_000)}quokka`;
  await Promise.all([patch({ ...note, contentMd: long }), patch({ ...note, meta: { tag: ['x'] } })]);
  t.strictSame(await server.keys('/v1/fts', { collection: 'blog', query: 'quokka', filterMeta: { tag: ['x'] } }), [
    'parts',
  ]);
  await server.ok('/v1/schema/set', { collection: 'blog', schema: { required: ['author'] } });
  t.ok((await patch({ ...note, ttl: 0 })).body.contentMd === long);
  t.match(await patch({ ...note, meta: {} }), { status: 400, body: { error: /schema validation failed/ } });
  t.equal((await server.request('/v1/revisions/restore', { ...note, version: 1 })).status, 400);
});

t.test('an expired document is gone at once from every read, and one added again without a ttl stays', async (t) => {
  const collection = 'brief';
  const fields = { contentMd: 'fox', meta: { tag: ['kept'] }, vector: [1, 0] };
  await server.fill(collection, { kept: { ...fields, ttl: 2 } });
  await server.fill(collection, { kept: fields });
  const search = { collection, query: 'fox', queryVector: [1, 0] };
  const faceted = { ...search, facets: [{ field: 'tag' }] };
  const everyRead = async () => {
    const replies = await Promise.all([
      ...['fts', 'vector-search', 'hybrid-search', 'search', 'sample'].map((route) =>
        server.ok(`/v1/${route}`, search),
      ),
      ...['fts', 'aggregate'].map((route) => server.ok(`/v1/${route}`, faceted)),
      ...['checksum', 'meta-keys', 'autocomplete'].map((route) => server.ok(`/v1/${route}?collection=brief&q=fo`)),
      server.ok('/v1/vector-stats').then(({ collections }) => ({ ...collections.brief, indexes: undefined })),
      server.ok(`/v1/by-hash?collection=brief&hash=${sha256('fox foal')}`),
      server.ok('/v1/stats').then(({ collections }) => collections.find(({ name }) => name === collection)),
      fetch(`${server.url}/v1/export`, { method: 'POST', body: JSON.stringify({ collection }) }).then((reply) =>
        reply.text(),
      ),
    ]);
    return JSON.stringify(replies, (key, value) => (['searchStats', 'durationMs'].includes(key) ? undefined : value));
  };
  const before = await everyRead();
  const brief = { ...named(collection, 'brief'), contentMd: 'fox foal', meta: { tag: ['brief'] }, vector: [1, 0] };
  const follower = new Follower(server, collection);
  await follower.catchUp();
  const { expiresAt } = await server.ok('/v1/add', { ...brief, ttl: 2 });
  await sleep(1000 * (expiresAt + 1) + 2 - Date.now());
  t.equal(await everyRead(), before);
  t.equal((await server.request('/v1/get', brief)).status, 404);
  // Before the sweep the feed dates the removal by the expiry, and after it by the sweep.
  const isSwept = async () => (await follower.request()).body.changes.find(({ deletedAt }) => deletedAt > expiresAt);
  t.match(await eventually('it is swept', isSwept), { type: 'delete', key: 'brief', expired: true });
});

t.test('documents are found and deleted by the hash of their content', async (t) => {
  await server.fill('copies', { ...numbered(9, { contentMd: 'crème' }), other: 'creme' });
  const path = `/v1/by-hash?collection=copies&hash=${sha256('crème').toUpperCase()}`;
  const { documents, total } = await server.ok(`${path}&limit=2`);
  t.strictSame([documents.map(({ key, contentMd }) => `${key} ${contentMd}`), total], [['k0 crème', 'k1 crème'], 9]);
  for (const attempt of ['first', 'retry']) {
    const reply = await fetch(server.url + path, { method: 'DELETE', headers: { 'Idempotency-Key': 'once' } });
    t.hasStrict(await reply.json(), { deleted: 9 }, attempt);
    await server.fill('copies', { [attempt]: 'crème' });
  }
  t.strictSame(await server.keys('/v1/search', { collection: 'copies' }), ['first', 'other', 'retry']);
});

t.test('more documents than one message holds are deleted in one request, by key or by hash', async (t) => {
  const documents = Array.from({ length: 24_000 }, (_, n) => ({
    key: `${n}`.padEnd(n < 2000 ? 2000 : 1, '.'),
    lang: 'en',
  }));
  await server.ok('/v1/add-batch', { collection: 'many', documents });
  const deletion = { collection: 'many', documents: documents.slice(0, 2000) };
  t.hasStrict(await server.ok('/v1/delete-batch', deletion), { deleted: 2000, not_found: 0 });
  const { body } = await server.request('/v1/by-hash', { collection: 'many', hash: sha256('') }, {}, 'DELETE');
  t.hasStrict(body, { deleted: 22_000 });
  t.hasStrict(await server.ok('/v1/checksum?collection=many'), { checksum: '00000000', documentCount: 0 });
});

t.test('a sample favours no document, however unevenly the shards are filled', async (t) => {
  await server.fill('draws', { ...numbered(7, { meta: { tag: ['in'] } }), out: {} });
  for (const filterMeta of [{ tag: ['in'] }, {}]) {
    const draws = await Promise.all(
      Array.from({ length: 200 }, () => server.ok('/v1/sample', { collection: 'draws', count: 2, filterMeta })),
    );
    t.ok(draws.every(({ documents: [a, b] }) => a.key !== b.key));
    const keys = draws.flatMap(({ documents }) => documents.map(({ key }) => key));
    const counts = [...new Set(keys)].map((key) => keys.filter((each) => each === key).length);
    const expected = keys.length / counts.length;
    t.equal(counts.length, draws[0].total);
    // A fair draw passes this chi-square bound about once in ten million runs.
    t.ok(counts.reduce((sum, count) => sum + (count - expected) ** 2 / expected, 0) < 46, `${counts}`);
  }
});

t.test('the feed gives full pages of latest states, from the start or from now', async (t) => {
  const [follower, late] = [new Follower(server, 'feed'), new Follower(server, 'feed')];
  t.strictSame(await follower.catchUp(), [], 'a cursor can be had before the collection');
  await server.fill('feed', numbered(25));
  const pages = [await follower.step(10), await follower.step(10), await follower.step(10)];
  t.strictSame(
    pages.map(({ changes, hasMore }) => [changes.length, hasMore]),
    [
      [10, true],
      [10, true],
      [5, false],
    ],
  );
  t.equal(follower.documents.size, 25);
  late.cursor = (await server.ok('/v1/changes?collection=feed&since=now')).cursor;
  t.equal(late.cursor, follower.cursor);
  for (const content of ['first', 'last']) await server.fill('feed', { k1: content });
  await server.ok('/v1/delete', named('feed', 'k2'));
  t.strictSame((await late.catchUp()).sort(), ['+k1', '-k2']);
  t.strictSame(late.documents.get('feed|k1|en'), await server.ok('/v1/get', named('feed', 'k1')));

  await sleep(1050);
  await server.fill('feed', { k2: 'back' });
  t.match(await follower.request(), { status: 410, body: { error: /older than the removals/ } });
  t.strictSame(await late.catchUp(), ['+k2']);
  t.equal((await new Follower(server, 'feed').catchUp(2)).length, 25, 'a new reader needs no forgotten removal');
});

t.test('events are streamed, resumed by Last-Event-ID, and ended when their collection is restored', async (t) => {
  await server.fill('live', numbered(6));
  const first = await openEvents(server, 'collection=live');
  t.match(first.response.headers['content-type'], /^text\/event-stream/);
  const events = [await first.next(), await first.next()];
  first.close();
  const second = await openEvents(server, 'collection=live&since=now', { 'Last-Event-ID': events[1].id });
  while (events.length < 6) events.push(await second.next());
  t.strictSame(events.map(({ data }) => data.key).sort(), Object.keys(numbered(6)));
  await server.ok('/v1/delete', named('live', 'k3'));
  const { id, data } = await second.nextWithData();
  t.equal(signOf(data), '-k3');

  for (const { name } of (await server.ok('/v1/stats')).collections) {
    if (name !== 'live') await server.ok('/v1/delete-collection', { collection: name });
  }
  await server.ok('/v1/backup?to=live.db');
  await server.ok('/v1/restore', { from: 'live.db' });
  let last;
  for (let event; (event = await second.next());) last = event;
  t.match(last, { event: 'error', data: { status: 410 } });
  t.equal((await openEvents(server, `collection=live&since=${id}`)).response.statusCode, 410);
  const follower = new Follower(server, 'live');
  await follower.catchUp();
  t.equal(follower.documents.size, 5);
});

const openLive = () =>
  eventually('a stream opens', async () => {
    const stream = await openEvents(server, 'collection=live&since=now');
    return stream.response.statusCode === 200 && stream;
  });

t.test('streams are bounded, and one that is closed or refused gives its place back', async (t) => {
  const streams = [await openLive(), await openLive()];
  t.match(await server.request('/v1/events?collection=live'), { status: 503, body: { error: /eventStreams/ } });
  for (const stream of streams) stream.close();
  (await openLive()).close();
});

t.test('an open stream does not hold up the end of the server', async (t) => {
  const stream = await openLive();
  t.match(await stream.next(), { id: String, data: undefined });
  await server.stop();
  t.strictSame([await stream.next(), server.process.exitCode], [undefined, 0]);
});
