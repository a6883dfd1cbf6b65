import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ShoalClient } from '@shoal/client';
import t from 'tap';
import { ROUTES } from '../packages/client/dist/generated/routes.js';
import { ADMIN_PASSWORD, AUTH_ON } from './support/accounts.ts';
import { checkReply } from './support/conformance.ts';
import { ownCluster } from './support/own-cluster.ts';
import { repository } from './support/test-data.ts';

const cluster = await ownCluster(t);
const env = { ...AUTH_ON, SHOAL_ALLOW_PRIVATE_TARGETS: 'true', SHOAL_SHARDS: '2' };
const [doomed, survivor] = await Promise.all([cluster.coordinator(env), cluster.coordinator(env)]);
const { url } = survivor.client;
const { token } = await new ShoalClient({ url }).login({ username: 'admin', password: ADMIN_PASSWORD });
const shoal = new ShoalClient({ url, token });

const lang = 'en';
const numbered = (count) => Array.from({ length: count }, (_, at) => `key-${String(at).padStart(4, '0')}`);

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

t.test('credentials, errors and the text of a reply come through', async (t) => {
  await t.rejects(new ShoalClient({ url }).stats(), { code: 'unauthenticated', status: 401 });
  const { key: apiKey } = await shoal.createApiKey();
  t.match(await new ShoalClient({ url, apiKey }).describeCaller(), { username: 'admin' });
  const missing = shoal.getDocument({ collection: 'none', key: 'k', lang });
  await t.rejects(missing, { name: 'ShoalClientError', code: 'notFound', requestId: /./ });
  const direct = await survivor.client.send('GET', '/health');
  t.strictSame(await shoal.raw('health'), { status: 200, text: direct.text, value: direct.body });
  t.match(await shoal.metrics(), /^# HELP/);
});

t.test('the description needs credentials, and the reference does not', async (t) => {
  t.equal((await survivor.client.send('GET', '/openapi.json')).status, 401);
  t.match(await shoal.describeApi(), { openapi: '3.1.0', paths: { '/v1/fts': { post: {} } } });
  t.match(await survivor.client.send('GET', '/docs'), { status: 200, text: /^<!doctype html>/ });
});

t.test('every read that needs no input answers as the document says', async (t) => {
  const reads = Object.entries(ROUTES).filter(([, route]) => route.repeat === 'free' && route.method === 'GET');
  let answered = 0;
  for (const [name, { path }] of reads.filter(([name]) => !['metrics', 'streamChanges'].includes(name))) {
    const reply = await shoal.raw(name).catch((error) => error);
    if (reply.text) checkReply('GET', path, { status: reply.status, body: JSON.parse(reply.text) });
    if (reply.status === 200) answered++;
    else t.equal(reply.code, 'invalid', name);
  }
  t.ok(answered > 20);
});

t.test('pages give every item once', async (t) => {
  const [collection, keys] = ['paged', numbered(7)];
  await shoal.addBatch({
    collection,
    documents: keys.map((key) => ({ key, lang, contentMd: 'tide', vector: [1, 0] })),
  });
  for (const [name, request, keysOf] of [
    ['listDocuments', { limit: 3 }, (page) => page.documents],
    ['listChanges', { limit: 3 }, (page) => page.changes],
    ['keywordSearch', { query: 'tide', limit: 3 }, (page) => page.results.map((hit) => hit.document)],
    ['vectorSearch', { queryVector: [1, 0], topK: 3 }, (page) => page.results.map((hit) => hit.document)],
  ]) {
    const pages = await all(shoal.pages(name, { collection, ...request }));
    t.strictSame(pages.flatMap((page) => keysOf(page).map(({ key }) => key)).sort(), keys, name);
    t.ok(pages.length >= 3);
  }
  const one = { collection, key: 'revised', lang };
  for (const contentMd of 'abc') await shoal.addDocument({ ...one, contentMd });
  const revisions = await all(shoal.pages('listRevisions', { ...one, limit: 2 }));
  t.strictSame(
    revisions.map((page) => page.revisions.map(({ contentMd }) => contentMd)),
    [['c', 'b'], ['a']],
  );
  const { sessionId } = await shoal.startSession({ userId: 'ann' });
  for (const content of 'abc') await shoal.addMessage({ sessionId, role: 'user', content });
  const history = await all(shoal.pages('sessionHistory', { sessionId, limit: 2 }));
  t.strictSame(
    history.map((page) => page.messages.map(({ contentMd }) => contentMd)),
    [['a', 'b'], ['c']],
  );
});

t.test('files go up with their names and fields intact, and an export streams into an import', async (t) => {
  const name = 'Zażółć "gęślą" 100% (a+b)*.md';
  const files = [new File(['# One'], name), { name: 'two.txt', data: 'Two' }];
  const meta = { note: ['a\nb & c'] };
  const uploaded = await shoal.uploadFiles({ collection: 'files', lang, files, meta, ttl: 1000 });
  t.match(uploaded, { added: 2, results: [{ key: /^zażółć/, document: { meta } }, { key: 'two' }] });

  const file = createReadStream(join(repository, 'samples/wiki.xml'));
  const { imported } = await shoal.importWiki({ collection: 'wiki', lang, file, namespaces: [0], skipRedirects: true });
  const copy = await shoal.importDocuments({
    collection: 'copy',
    file: await shoal.exportDocuments({ collection: 'wiki' }),
  });
  t.ok(imported > 0);
  t.equal(copy.added, imported);
  t.equal((await text(await shoal.exportDocuments({ collection: 'copy' }))).trim().split('\n').length, imported);
});

t.test('an upload that is refused early ends with the refusal, and stops reading', async (t) => {
  async function* large() {
    for (let chunks = 0; chunks < 10_000; chunks++) yield new Uint8Array(65_536);
    t.fail('it was read to its end');
  }
  const refused = new ShoalClient({ url }).importWiki({ collection: 'wiki', lang, file: large() });
  await t.rejects(refused, { code: 'unauthenticated' });
});

t.test('every write that the client repeats gives, when its reply was lost, that same reply', async (t) => {
  let lost;
  const lossy = new ShoalClient({
    url: [doomed.client.url, url],
    token,
    async fetch(...args) {
      const reply = await fetch(...args);
      if (lost !== undefined) return reply;
      lost = await reply.json();
      throw new TypeError('the reply was lost');
    },
  });
  const untried = new Set(Object.keys(ROUTES).filter((name) => ROUTES[name].repeat === 'keyed'));
  async function twice(name, request) {
    lost = undefined;
    const reply = await lossy[name](request);
    t.strictSame({ ...reply, durationMs: 0 }, { ...lost, durationMs: 0 }, name);
    untried.delete(name);
    return reply;
  }
  const collection = 'once';
  const one = { collection, key: 'a', lang };
  const { version } = await twice('addDocument', { ...one, contentMd: 'first' });
  await twice('updateDocument', { ...one, contentMd: 'second', ifVersion: version });
  await twice('setTtl', { ...one, ttl: 1000 });
  await twice('restoreRevision', { ...one, version });
  await twice('truncateRevisions', { collection, keepRevs: 1 });
  await twice('deleteDocument', one);
  await twice('addBatch', { collection, documents: [...'bc'].map((key) => ({ key, lang, contentMd: key })) });
  await twice('deleteBatch', { collection, documents: [{ key: 'b', lang }] });
  const hash = Buffer.from(await crypto.subtle.digest('SHA-256', Buffer.from('c'))).toString('hex');
  t.match(await twice('deleteByHash', { collection, hash }), { deleted: 1 });
  await twice('uploadFiles', { collection, lang, files: [...'de'].map((data) => ({ name: `${data}.md`, data })) });
  await twice('ingest', { collection, documents: [{ key: 'f', lang, contentMd: 'f' }] });
  await twice('deleteCollection', { collection });
  const { sessionId } = await twice('startSession', { userId: 'u' });
  await twice('addMessage', { sessionId, role: 'user', content: 'hello' });
  const hook = `${url}/health`;
  await twice('registerWebhook', { collection: 'unused', url: hook, events: ['doc.added'] });
  await twice('createRule', { type: 'webhook', name: 'unused', url: hook });
  t.strictSame([...untried], []);
});

t.test('a bulk writer counts the documents that are refused, even a whole batch of them', async (t) => {
  const writer = shoal.bulkWriter({ collection: 'refusals', batchDocuments: 2 });
  for (const key of ['a', '', '', '', 'b']) await writer.add({ key, lang });
  t.match(await writer.flush(), { added: 2, failed: 3, errors: [/missing fields: key/, /missing fields: key/] });
});

t.test('when a coordinator is killed, a bulk load stores each document once, and a stream misses none', async (t) => {
  const [collection, keys] = ['failover', numbered(400)];
  const [writing, reading] = [0, 1].map(() => new ShoalClient({ url: [doomed.client.url, url], token }));
  await shoal.setCollectionConfig({ collection, shards: 2 });
  const seen = [];
  let begin;
  const begun = new Promise((resolve) => (begin = resolve));
  const following = (async () => {
    for await (const { change } of reading.streamChanges({ collection })) {
      if (change) begin();
      if (change && seen.push(change.key) === keys.length) break;
    }
  })();

  const writer = writing.bulkWriter({ collection, batchDocuments: 20 });
  for (const [at, key] of keys.entries()) {
    await writer.add({ key, lang, contentMd: key, ifVersion: 0 });
    if (at === 99) await begun;
    if (at === 199) await doomed.signal('SIGKILL');
  }
  t.strictSame(await writer.flush(), { added: keys.length, updated: 0, failed: 0, errors: [] });
  await following;
  t.strictSame(seen.sort(), keys);
  t.equal((await writing.listDocuments({ collection })).total, keys.length);
});
