import { once } from 'node:events';
import { createServer } from 'node:http';
import { post, times, word, x, type LimitCase } from './limit-cases.ts';

/* The limits of uploads, URLs, webhooks and routers. */

async function upload(client, contents, fields = {}, path = '/v1/upload?omitContent=true') {
  const form = new FormData();
  for (const [name, value] of Object.entries({ collection: 'files', lang: 'en', ...fields })) {
    form.append(name, `${value}`);
  }
  contents.forEach((content, i) => form.append('files[]', new Blob([content]), `${word(i)}.md`));
  const encoded = new Response(form);
  const typed = client.with({ 'content-type': encoded.headers.get('content-type') });
  return typed.send('POST', path, Buffer.from(await encoded.arrayBuffer()));
}

/** Nothing is written to its collection, so nothing is sent. */
const webhook = (url) => ({ url, collection: 'silent', events: ['doc.added'] });
/** The smaller request gets past the limit, and is then refused for the lack of a model. */
const withoutModel = (method, path, fields) => ({
  send: (client, n) => client.send(method, path, fields(n)),
  passes: 400,
});
const fileOf = (bytes) => 'fox'.padEnd(bytes, '.');

export const FEATURE_LIMIT_CASES: Record<string, LimitCase> = {
  fileBytes: { lowered: 10_000, send: (client, n) => upload(client, [fileOf(n)]) },
  largestFileBytes: {
    lowered: 200_000,
    far: 2,
    send: (client, n) => upload(client, [fileOf(n)], { maxSize: 200_000 }),
  },
  uploadBytes: {
    lowered: 500_000,
    send: (client, n) =>
      upload(
        client,
        times(4, () => fileOf(n / 4)),
        { maxSize: 200_000 },
      ),
  },
  uploadFiles: { lowered: 5, send: (client, n) => upload(client, times(n, word)) },
  formFileBytes: {
    lowered: 10_000,
    send: (client, n) => upload(client, ['<mediawiki/>'.padEnd(n)], {}, '/v1/import-wiki'),
  },
  frontMatterBytes: { margin: 16, send: (client, n) => upload(client, [`---\ntag: ${x(n)}\n---\nfox`]) },
  urlBytes: { send: (client, n) => client.send('POST', '/v1/webhooks', webhook(`${client.url}/`.padEnd(n, 'x'))) },
  rules: {
    lowered: 3,
    async send(client, n) {
      let reply;
      const known = await client.ok('GET', '/v1/webhooks');
      for (let i = known.length; i < n; i++) reply = await client.send('POST', '/v1/webhooks', webhook(client.url));
      return reply;
    },
  },
  routes: withoutModel('PUT', '/v1/routers/r', (n) => ({
    routes: times(n, (i) => ({ id: word(i), examples: ['a'] })),
  })),
  routerExamples: {
    ...withoutModel('PUT', '/v1/routers/r', (n) => ({ routes: [{ id: 'a', examples: times(n, () => 'a') }] })),
    lowered: 1000,
  },
  routeTextBytes: { send: post('/v1/route', (n) => ({ router: 'absent', text: x(n) })), passes: 404 },
  routeBatch: { send: post('/v1/route', (n) => ({ router: 'absent', texts: times(n, word) })), passes: 404 },
  trainingExamples: {
    send: post('/v1/routers/absent/train', (n) => ({ examples: times(n, () => ({ text: 'a', route: 'a' })) })),
    passes: 404,
  },
  judgedQueries: withoutModel('POST', '/v1/calibrate', (n) => ({
    collection: 'small',
    queries: times(n, () => ({ query: 'fox', relevant: ['fox'] })),
  })),
  fetchMs: {
    lowered: 1500,
    margin: 1499,
    async send(client, n) {
      const site = createServer((_, response) => setTimeout(() => response.end('fox'), n).unref());
      await once(site.listen(0, '127.0.0.1'), 'listening');
      const url = `http://127.0.0.1:${site.address().port}/fox.md`;
      const reply = await client.send('POST', '/v1/import-url', { collection: 'files', lang: 'en', url });
      site.close().closeAllConnections();
      return reply;
    },
  },
};
