import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startReceiver } from './support/receiver.ts';
import { Server, eventually } from './support/server.ts';
import { repository } from './support/test-data.ts';

let flaky = 0;
const receiver = await startReceiver(t, ({ url }) => {
  if (url === '/hangs') return new Promise(() => {});
  return url === '/flaky' && flaky++ === 0 ? 500 : 200;
});
const env = { SHOAL_ALLOW_PRIVATE_TARGETS: 'true', MDDB_TRIGGERS: 'true', MDDB_CRONS: 'true' };
const server = await Server.start(t, { shards: 2, env: { ...env, SHOAL_EMBEDDING_PROVIDER: 'local' } });

const ALL = ['doc.added', 'doc.updated', 'doc.deleted'];
const send = (method, path, body = {}) => server.request(path, body, {}, method);
const hook = (path, fields) => server.ok('/v1/webhooks', { url: receiver.url + path, events: ALL, ...fields });
const rule = async (fields) => {
  const { status, body } = await server.request('/v1/automation', { name: 'a rule', enabled: true, ...fields });
  if (status !== 201) throw new Error(body.error);
  return body;
};
const trigger = (path, fields) => rule({ type: 'trigger', webhookUrl: receiver.url + path, ...fields });
const told = (requests) => requests.map(({ body }) => `${body.event} ${body.key}`).sort();
const logsOf = async ({ id }, more = '') => (await server.ok(`/v1/automation-logs?ruleId=${id}${more}`)).logs;

t.jobs = 8;

t.test("a webhook hears of each event once, with MDDB's payload and a signature", async (t) => {
  const made = await hook('/blog', { collection: 'blog', secret: 'hush' });
  t.match(made, { id: /^wh_/, url: `${receiver.url}/blog`, events: ALL, collection: 'blog', createdAt: Number });
  const listed = await server.ok('/v1/webhooks');
  t.strictSame(
    listed.find(({ id }) => id === made.id),
    made,
  );
  t.notMatch(JSON.stringify(listed), 'hush');

  const at = { collection: 'blog', key: 'Home', lang: 'en' };
  const first = await server.ok('/v1/add', { ...at, contentMd: 'one', meta: { tag: ['a'] } });
  await server.ok('/v1/add', { ...at, contentMd: 'two' });
  await server.ok('/v1/delete', at);
  const requests = await receiver.awaited('/blog', 3);
  const [added, updated, deleted] = ALL.map((event) => requests.find(({ body }) => body.event === event));
  t.strictSame(added.body, { event: 'doc.added', ...at, timestamp: first.addedAt, document: first });
  t.match(updated.body.document, { contentMd: 'two', version: 2 });
  t.strictSame(Object.keys(deleted.body), ['event', 'collection', 'key', 'lang', 'timestamp']);
  t.match(added.headers, {
    'content-type': 'application/json',
    'x-mddb-event': 'doc.added',
    'x-mddb-webhook-id': made.id,
  });
  const [, time, signature] = /^t=(\d+),v1=(.*)$/.exec(added.headers['x-shoal-signature']);
  t.equal(signature, createHmac('sha256', 'hush').update(`${added.id}.${time}.${added.raw}`).digest('hex'));
  t.equal(new Set(requests.map(({ id }) => id)).size, 3);

  t.strictSame(await server.ok('/v1/webhooks/delete', { id: made.id }), { status: 'deleted', id: made.id });
  await hook('/blog-later', { collection: 'blog', events: ['doc.deleted'] });
  await server.ok('/v1/add', { ...at, key: 'later' });
  await server.ok('/v1/delete', { ...at, key: 'later' });
  t.strictSame(told(await receiver.awaited('/blog-later', 1)), ['doc.deleted later']);
  t.equal(receiver.at('/blog').length, 3);
});

t.test('every way in and out is heard of, but not a new expiry or an ingest that asks for silence', async (t) => {
  const collection = 'ways';
  await hook('/ways', { collection });
  const post = (path, body) => server.ok(path, { collection, lang: 'en', ...body });
  await server.fill(collection, { batch: 'text', brief: { ttl: 1 }, large: 'word '.repeat(300_000) });
  await post('/v1/set-ttl', { key: 'batch', ttl: 1000 });
  await send('PATCH', '/v1/update', { collection, key: 'batch', lang: 'en', meta: { a: ['b'] } });
  await post('/v1/ingest', {
    documents: [{ key: 'quiet', lang: 'en', contentMd: 'x' }],
    options: { skipWebhooks: true },
  });
  await post('/v1/ingest', { documents: [{ key: 'ingested', lang: 'en', contentMd: 'x' }] });
  const form = new FormData();
  for (const [name, value] of Object.entries({ collection, lang: 'en' })) form.set(name, value);
  form.set('file', new Blob(['# Uploaded']), 'uploaded.md');
  await server.ok('/v1/upload', form);
  await server.ok(`/v1/import?collection=${collection}`, '{"key":"imported","lang":"en","contentMd":"x"}\n');
  await post('/v1/delete-batch', { documents: [{ key: 'ingested', lang: 'en' }] });
  const dump = readFileSync(join(repository, 'samples/wiki.xml'));
  await server.ok(`/v1/import-wiki?collection=${collection}&lang=xx&maxPages=1&skipEmbeddings=true`, dump);

  const requests = await receiver.awaited('/ways', 10);
  t.strictSame(told(requests.filter(({ body }) => body.lang === 'en')), [
    ...['batch', 'brief', 'imported', 'ingested', 'large', 'uploaded'].map((key) => `doc.added ${key}`),
    ...['doc.deleted brief', 'doc.deleted ingested', 'doc.updated batch'],
  ]);
  t.equal(requests.find(({ body }) => body.key === 'large').body.document.contentMd.length, 1_500_000);
  await server.ok('/v1/delete-collection', { collection });
});

t.test('a target that hangs holds up no other, and one that fails is tried again under the same id', async (t) => {
  const hanging = await hook('/hangs', { collection: 'many' });
  await hook('/quick', { collection: 'many' });
  await hook('/flaky', { collection: 'once' });
  await server.fill('once', { a: '' });
  await server.fill('many', Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`k${i}`, ''])));
  t.equal(new Set(told(await receiver.awaited('/quick', 300))).size, 300);
  t.ok(receiver.at('/hangs').length < 50);
  const [first, second] = await receiver.awaited('/flaky', 2);
  t.strictSame([second.id, second.raw], [first.id, first.raw]);
  await server.ok('/v1/webhooks/delete', { id: hanging.id });
});

t.test('a trigger fires above its threshold, and what goes into a URL or a header is escaped', async (t) => {
  const webhook = await rule({
    type: 'webhook',
    url: `${receiver.url}/alert?key={{doc.key}}&title={{doc.meta.title}}`,
    method: 'put',
    headers: { 'X-Title': '{{doc.meta.title}}', Authorization: 'Bearer hush' },
  });
  t.match(webhook, { method: 'PUT', headers: { Authorization: '***' } });
  t.equal((await send('PUT', `/v1/automation/${webhook.id}`, { ...webhook, name: 'renamed' })).body.name, 'renamed');
  const query = 'artificial intelligence machine learning';
  const made = await rule({
    type: 'trigger',
    collection: 'articles',
    searchType: 'fts',
    query,
    threshold: 2,
    webhookId: webhook.id,
  });
  t.match(await server.ok(`/v1/automation/${made.id}`), {
    type: 'trigger',
    events: ['insert', 'update'],
    threshold: 2,
  });

  const title = 'Ünï\r\nX-Evil: 1 & {{doc.key}}';
  await server.fill('articles', {
    weak: 'a machine for washing',
    other: 'tides and currents',
    'a&b=c#d': { contentMd: query, meta: { title: [title] } },
  });
  const [{ method, url, headers, body }] = await receiver.awaited('/alert', 1);
  t.strictSame(Object.fromEntries(new URL(url, receiver.url).searchParams), { key: 'a&b=c#d', title });
  t.equal(decodeURIComponent(headers['x-title']), title);
  t.match(
    { method, ...headers },
    { method: 'PUT', authorization: 'Bearer hush', 'x-mddb-trigger-id': made.id, 'x-evil': undefined },
  );
  t.match(body, { event: 'trigger.matched', trigger: { id: made.id, name: 'a rule' }, document: { contentMd: query } });

  const tested = await server.ok(`/v1/automation/${made.id}/test`, '');
  t.match(tested, { trigger: { id: made.id, searchType: 'fts', query }, total: 1, matches: [{ score: body.score }] });
  const [entry] = await eventually('it is logged', async () => (await logsOf(made)).length > 0 && logsOf(made));
  t.match(entry, { ruleType: 'trigger', webhookId: webhook.id, status: 'success', httpStatus: 200, attempt: 1 });
  t.equal(receiver.at('/alert').length, 1);
});

t.test('a vector trigger waits for the embedding, and sentiment is a condition too', async (t) => {
  const collection = 'reviews';
  await trigger('/near', { collection, searchType: 'vector', query: 'fixing a motor', threshold: 40 });
  await trigger('/angry', { collection, sentimentEnabled: true, sentimentMax: -0.5 });
  await server.fill(collection, {
    cake: 'A lovely lemon cake.',
    garage: 'How to repair a car engine.',
    stay: 'The room was not good. Awful!',
  });
  const [near] = await receiver.awaited('/near', 1);
  t.equal(near.body.key, 'garage');
  t.ok(near.body.score >= 40 && near.body.score <= 100);
  t.match((await receiver.awaited('/angry', 1))[0].body, { key: 'stay', sentimentScore: -1 });
  await server.embedded(collection);
  t.equal(receiver.at('/near').length + receiver.at('/angry').length, 2);
});

t.test("a cron runs its trigger's search at each tick, and its log comes in pages", async (t) => {
  await server.fill('reports', { a: 'status report', b: 'holiday' });
  const search = await trigger('/cron', { collection: 'reports', query: 'status', enabled: false });
  const cron = await rule({ type: 'cron', schedule: '* * * * * *', triggerId: search.id });
  const [first, second] = (await receiver.awaited('/cron', 4)).sort((a, b) => a.body.timestamp - b.body.timestamp);
  t.match(first.body, { event: 'cron.fired', cron: { id: cron.id }, matches: [{ docId: 'reports|a|en' }] });
  t.strictSame([second.body.timestamp - first.body.timestamp, first.headers['x-mddb-cron-id']], [1, cron.id]);
  await eventually('three are logged', async () => (await logsOf(cron)).length > 2);
  const page = await server.ok(`/v1/automation-logs?limit=2&ruleId=${cron.id}`);
  t.match(page, { hasMore: true, logs: { length: 2 } });
  await eventually('more is logged', async () => (await logsOf(cron)).length > page.total);
  const rest = await logsOf(cron, `&cursor=${page.nextCursor}`);
  t.strictSame([...page.logs, ...rest], (await logsOf(cron)).slice(-page.total));
  t.strictSame(await logsOf(cron, '&status=error'), []);
  t.ok((await server.ok(`/v1/automation/${cron.id}`)).lastRun >= first.body.timestamp);
  t.strictSame((await send('DELETE', `/v1/automation/${cron.id}`)).body, { status: 'deleted', id: cron.id });
  t.match(await server.request(`/v1/automation/${cron.id}`), { status: 404, body: { error: 'not found' } });
});

t.test("the manuals' rules are taken, and one that could never run is refused with the cause", async (t) => {
  const url = `${receiver.url}/report`;
  const daily = {
    name: 'Daily report',
    type: 'cron',
    schedule: '0 9 * * *',
    searchType: 'vector',
    query: 'status report',
    webhookUrl: url,
  };
  t.match(await server.request('/v1/automation', daily), {
    status: 201,
    body: { ...daily, id: /^auto_/, enabled: false },
  });
  t.ok((await server.ok('/v1/automation?type=cron')).rules.every(({ type }) => type === 'cron'));
  const everywhere = await hook('/everywhere', { collection: '*' });
  t.equal(everywhere.collection, undefined);
  await server.ok('/v1/webhooks/delete', everywhere);
  const refused = [
    ['/v1/automation', { ...daily, secret: '***' }, /send the secret/],
    ['/v1/webhooks', { events: ALL }, /missing url/],
    ['/v1/webhooks', { url, events: [] }, /missing events/],
    ['/v1/webhooks', { url, events: ['doc.read'] }, /unknown event: "doc.read", available: doc.added/],
    ['/v1/webhooks', { url: 'file:///etc/hosts', events: ALL }, /http or https URL/],
    ['/v1/automation', { ...daily, type: 'job' }, /unknown type: job/],
    ['/v1/automation', { ...daily, schedule: '0 9 *' }, /five or six fields/],
    ['/v1/automation', { ...daily, webhookUrl: 'http://{{doc.key}}/' }, /host must not hold/],
    ['/v1/automation', { ...daily, headers: { Host: 'other' } }, /"Host" is set by Shoal/],
    ['/v1/automation', { ...daily, headers: { A: 'b\r\nC: d' } }, /does not allow/],
    ['/v1/automation', { ...daily, searchParams: { vectorAlgorithm: 'magic' } }, /unknown algorithm: magic/],
    ['/v1/automation', { ...daily, threshold: 101 }, /threshold must be from 0 to 100/],
    ['/v1/automation', { name: 'x', type: 'trigger', webhookUrl: url }, /collection is required/],
    ['/v1/automation', { name: 'x', type: 'trigger', collection: 'c', webhookId: 'gone' }, /webhook not found: gone/],
  ];
  for (const [path, body, error] of refused)
    t.match(await server.request(path, body), { status: 400, body: { error } });
});

t.test("memory keeps each conversation's order, and one user's recall has no other's messages", async (t) => {
  const memory = (path, body) => server.ok(`/v1/memory/${path}`, body);
  const asked = { userId: 'user-1', scenario: 'customer_support', title: 'Session about search API' };
  const session = await memory('session', { ...asked, meta: { department: 'engineering' }, ttl: 2592000 });
  t.match(session, { ...asked, sessionId: /^[\da-f]{32}$/, expiresAt: session.createdAt + 2592000 });
  const other = await memory('session', { userId: 'user-2' });
  t.equal(other.title, `Session ${other.sessionId.slice(0, 8)}`);
  const { sessionId } = session;

  const said = [
    'How does vector search work?',
    'It compares embeddings by meaning.',
    'My work laptop broke.',
    'é'.repeat(101),
  ];
  for (const [place, content] of said.entries()) {
    const role = place % 2 ? 'assistant' : 'user';
    const reply = await memory('message', { sessionId, role, content, meta: { topic: 'search' } });
    t.match(reply, { messageId: /^memory_messages\|/, sessionId, role, embedded: true });
  }
  const forged = { sessionId: other.sessionId, role: 'user', content: said[0], meta: { sessionId, userId: 'user-1' } };
  await memory('message', forged);
  const history = await memory('history', { sessionId, limit: 100, offset: 0 });
  t.strictSame(
    history.messages.map(({ contentMd }) => contentMd),
    said,
  );
  t.match(history, {
    total: 4,
    messages: [{ meta: { role: ['user'], sessionId: [sessionId] }, expiresAt: session.expiresAt }],
  });
  t.match(await memory('sessions', { userId: 'user-1', scenario: 'customer_support', sort: 'createdAt', asc: false }), {
    total: 1,
    sessions: [{ ...session, messageCount: 4 }],
  });

  await server.embedded('memory_messages');
  const recall = async (fields) =>
    (await memory('recall', { userId: 'user-1', includeContent: true, ...fields })).results;
  for (const strategy of ['hybrid', 'semantic', 'keyword']) {
    const results = await recall({ query: said[0], strategy, sessionId: '', threshold: 0.1, filterMeta: {} });
    t.match(results[0], { document: { contentMd: said[0] }, rank: 1, role: 'user', matchStrategy: strategy });
    t.ok(results.every((result) => result.sessionId === sessionId));
  }
  t.strictSame(await recall({ query: said[0], sessionId: other.sessionId }), []);
  t.strictSame(await recall({ query: said[0], filterMeta: { sessionId: [other.sessionId] } }), []);
  t.strictSame(await recall({ query: said[0], userId: 'nobody' }), []);
  t.match(await recall({ query: 'semantic similarity', role: 'assistant', alpha: 1 }), [
    { document: { contentMd: said[1] } },
  ]);
  t.strictSame(await recall({ query: 'semantic similarity', alpha: 0 }), []);

  const summary = await memory('summarize', { sessionId, userId: 'user-1' });
  t.match(summary, { summaryId: /^memory_summaries\|/, sessionId, messages: 4 });
  t.ok(
    summary.summary.startsWith(
      `# Session Summary: ${sessionId.slice(0, 8)}\n\nMessages: 4\n\n## Conversation\n\n**user**: How`,
    ),
  );
  t.ok(summary.summary.endsWith(`**assistant**: ${'é'.repeat(100)}...`));
  t.match(await server.request('/v1/memory/summarize', { sessionId, userId: 'user-2' }), { status: 400 });

  const brief = await memory('session', { userId: 'user-3', ttl: 4 });
  const message = { sessionId: brief.sessionId, role: 'user', content: 'soon gone' };
  await memory('message', message);
  await eventually('it expires', async () => (await memory('sessions', { userId: 'user-3' })).total === 0);
  t.match(await memory('history', message), { total: 0 });
  t.match(await server.request('/v1/memory/message', message), {
    status: 400,
    body: { error: `session not found: ${brief.sessionId}` },
  });
});
