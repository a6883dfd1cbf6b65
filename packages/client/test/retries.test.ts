import { once } from 'node:events';
import { readFileSync, readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import t from 'tap';
import * as portable from '../dist/index.js';
import * as forNode from '../dist/node/index.js';

const answer =
  (status, body = {}, headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
const [OK, BUSY] = [answer(200), answer(503, { error: 'busy' })];
const DROP = (response) => response.destroy();
const HANG = () => {};
const DOCUMENT = { collection: 'c', key: 'k', lang: 'en' };

/** Fails as a network or a proxy does: it takes one step for each request, and repeats the last. */
async function scripted(t, ...steps) {
  const seen = [];
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    seen.push({ url: request.url, headers: request.headers, body, at: performance.now() });
    steps[Math.min(seen.length, steps.length) - 1](response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => (server.close(), server.closeAllConnections());
  t.teardown(close);
  return { url: `http://127.0.0.1:${server.address().port}`, seen, close };
}

async function closed(t) {
  const server = await scripted(t, OK);
  server.close();
  return server.url;
}

async function* chunks(...texts) {
  for (const each of texts) {
    if (each instanceof Error) throw each;
    yield Buffer.from(each);
  }
}

for (const [transport, { ShoalClient }] of Object.entries({ 'node:http': forNode, fetch: portable })) {
  t.test(`over ${transport}`, async (t) => {
    t.jobs = 16;

    t.test('a write goes again under one key, and the next write has another', async (t) => {
      const { url, seen } = await scripted(t, BUSY, DROP, OK);
      const client = new ShoalClient({ url });
      await client.addDocument(DOCUMENT);
      await client.addDocument(DOCUMENT);
      const keys = seen.map(({ headers }) => headers['idempotency-key']);
      t.strictSame(keys.slice(0, 3), Array(3).fill(keys[0]));
      t.not(keys[3], keys[0]);
    });

    t.test('a write that no key protects is never sent twice, and the next call goes elsewhere', async (t) => {
      for (const step of [DROP, BUSY, HANG]) {
        const [first, second] = [await scripted(t, step), await scripted(t, OK)];
        const client = new ShoalClient({ url: [first.url, second.url] });
        await t.rejects(client.createApiKey({}, { timeoutMs: step === HANG ? 100 : 0 }), { name: 'ShoalClientError' });
        t.equal(second.seen.length, 0);
        await client.createApiKey();
        t.equal(second.seen.length, 1);
        await t.rejects(client.createApiKey({}, { idempotencyKey: 'k' }), { code: 'invalid' });
      }
    });

    t.test('it does go on when it was not sent, or was refused for its rate', async (t) => {
      const { url, seen } = await scripted(t, answer(429, { error: 'slow down' }, { 'retry-after': '1' }), OK);
      await new ShoalClient({ url: [await closed(t), url] }).createApiKey();
      t.equal(seen.length, 2);
      t.ok(seen[1].at - seen[0].at >= 990, 'no sooner than Retry-After');
    });

    t.test('retries end, with the last refusal as it came', async (t) => {
      const { url, seen } = await scripted(t, answer(503, '{"error": "busy"}', { 'x-request-id': 'r1' }));
      const wanted = { code: 'unavailable', status: 503, message: 'busy', text: '{"error": "busy"}', requestId: 'r1' };
      await t.rejects(new ShoalClient({ url, retries: 1 }).stats(), wanted);
      t.equal(seen.length, 2);
    });

    t.test('a final refusal, a long Retry-After, a redirect and a foreign reply are not retried', async (t) => {
      const elsewhere = await scripted(t, OK);
      for (const [step, wanted] of [
        [answer(409, { error: 'taken' }), { code: 'conflict' }],
        [answer(429, { error: 'wait' }, { 'retry-after': '600' }), { retryAfterMs: 600_000 }],
        [answer(307, '', { location: elsewhere.url }), { code: 'unexpected' }],
        [answer(200, '<html>'), { code: 'unexpected' }],
        [answer(404, '<html>'), { code: 'unexpected' }],
      ]) {
        const { url, seen } = await scripted(t, step);
        await t.rejects(new ShoalClient({ url }).stats(), wanted);
        t.equal(seen.length, 1);
      }
      t.equal(elsewhere.seen.length, 0);
    });

    t.test('a server that was never there is named at once, and an unhealthy one is an answer', async (t) => {
      const url = await closed(t);
      const refusal = { code: 'unreachable', message: `no server is running at ${url}` };
      await t.rejects(new ShoalClient({ url, retries: Infinity }).stats(), refusal);
      const sick = await scripted(t, answer(503, { status: 'unhealthy' }));
      t.strictSame(await new ShoalClient({ url: sick.url }).health(), { status: 'unhealthy' });
    });

    t.test('a read that times out tries each coordinator once', async (t) => {
      const { url } = await scripted(t, HANG);
      let attempts = 0;
      const token = () => String(++attempts);
      await t.rejects(new ShoalClient({ url: [url, url], timeoutMs: 50, token }).stats(), { code: 'timeout' });
      t.equal(attempts, 2);
    });

    t.test('a signal ends a request, a pause and a stream with its own reason', async (t) => {
      const reason = new Error('enough');
      const wait = answer(503, { error: 'busy' }, { 'retry-after': '50' });
      for (const step of [HANG, wait, (response) => response.write('begun')]) {
        const stop = new AbortController();
        const { url } = await scripted(t, (response) => (step(response), setTimeout(() => stop.abort(reason), 50)));
        const reading = new ShoalClient({ url }).exportDocuments(DOCUMENT, { signal: stop.signal }).then(text);
        t.equal(await reading.catch((error) => error), reason);
      }
    });

    t.test('an export that is cut short throws', async (t) => {
      const { url } = await scripted(t, (response) => response.write('{}\n', () => response.socket.end()));
      await t.rejects(new ShoalClient({ url }).exportDocuments(DOCUMENT).then(text), { code: 'unreachable' });
    });

    t.test('a streamed upload is sent once, tells its progress, and fails with its own error', async (t) => {
      const { url, seen } = await scripted(t, answer(429, { error: 'slow down' }));
      const [client, progress] = [new ShoalClient({ url }), []];
      const onProgress = (bytes) => progress.push(bytes);
      await t.rejects(client.importDocuments({ collection: 'c', file: chunks('ab', 'c') }, { onProgress }));
      t.strictSame([seen.map(({ body }) => body), progress], [['abc'], [2, 3]]);
      const broken = new Error('the disk failed');
      t.equal(await client.importDocuments({ collection: 'c', file: chunks('a', broken) }).catch((e) => e), broken);
    });

    t.test('a stream of changes goes on after its last whole event, until a final error', async (t) => {
      const events = (body) => answer(200, body, { 'content-type': 'text/event-stream' });
      const { url, seen } = await scripted(
        t,
        events('id: 1\ndata: {"key":"a"}\n\nevent: stalled\ndata: {"error":"no copy"}\n\nid: 2\ndata: {"ke'),
        events('id: 3\n\nevent: error\ndata: {"error":"too old","status":410}\n\n'),
      );
      const got = [];
      const reading = async () => {
        for await (const event of new ShoalClient({ url }).streamChanges({ collection: 'c' })) got.push(event);
      };
      await t.rejects(reading, { code: 'gone', message: 'too old' });
      t.strictSame(got, [{ cursor: '1', change: { key: 'a' } }, { cursor: '1', stalled: 'no copy' }, { cursor: '3' }]);
      t.match(seen[1].url, /since=1$/);
    });

    t.test("a name stays one step of the path, under the address's prefix", async (t) => {
      const { url, seen } = await scripted(t, OK);
      const client = new ShoalClient({ url: `${url}/search` });
      await client.getRouter({ name: '../a b?#%' });
      t.equal(seen[0].url, '/search/v1/routers/..%2Fa%20b%3F%23%25');
      for (const name of ['..', '', undefined]) await t.rejects(client.deleteRouter({ name }), { code: 'invalid' });
      await t.rejects(new ShoalClient({ url, apiKey: 'a\nb' }).stats(), { code: 'invalid' });
      t.equal(seen.length, 1);
    });
  });
}

t.test('both entries export the same, and the portable one imports only its own files', async (t) => {
  t.strictSame(Object.keys(portable), ['ShoalClient', 'ShoalClientError']);
  t.strictSame(Object.keys(forNode), Object.keys(portable));
  const folder = join(import.meta.dirname, '../dist');
  for (const name of readdirSync(folder, { recursive: true }).filter((name) => /^(?!node).*\.js$/.test(name))) {
    t.notMatch(readFileSync(join(folder, name), 'utf8'), /from '(?!\.\/(?!node))|\bBuffer\b|\bprocess\./, name);
  }
  t.throws(() => new portable.ShoalClient({ tls: { ca: 'pem' } }), { code: 'invalid' });
});
