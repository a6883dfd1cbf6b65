import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Server, eventually } from './support/server.ts';

const many = (count, content) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, content]));

/** Several clients write, each retrying under its Idempotency-Key, until `stop` gives the keys that were acknowledged. */
function keepWriting(server, collection) {
  const acknowledged = [];
  let stopping = false;
  const clients = [0, 1, 2, 3].map(async (client) => {
    for (let n = 0; !stopping && n < 5000; n++) {
      const key = `c${client}-${n}`;
      const write = () =>
        server.ok('/v1/add', { collection, key, lang: 'en', contentMd: 'fox' }, { 'Idempotency-Key': key });
      await eventually(`${key} is written`, write);
      acknowledged.push(key);
    }
  });
  return {
    more(count) {
      const wanted = acknowledged.length + count;
      return eventually('writes go on', () => acknowledged.length >= wanted);
    },
    async stop() {
      stopping = true;
      await Promise.all(clients);
      return acknowledged.sort();
    },
  };
}

t.test('no acknowledged write is lost or applied twice, whichever process is killed', async (t) => {
  const server = await Server.start(t);
  const writers = keepWriting(server, 'ledger');
  for (const victim of [/ worker\b/, /nats-server/, / coordinator\b/]) {
    await writers.more(40);
    process.kill(server.children(victim)[0], 'SIGKILL');
  }
  await writers.more(40);
  await server.crash();
  await server.start();
  await writers.more(40);
  await server.stop();
  t.equal(server.process.exitCode, 0, 'SIGTERM under load is a clean exit');
  await server.start();
  const acknowledged = await writers.stop();

  t.strictSame(
    (await server.keys('/v1/fts', { collection: 'ledger', query: 'fox', limit: 10_000 })).sort(),
    acknowledged,
  );
  t.hasStrict(await server.ok('/v1/stats'), {
    totalDocuments: acknowledged.length,
    totalRevisions: acknowledged.length,
  });
});

t.test('a shard that does not answer is named, never left out silently', async (t) => {
  const server = await Server.start(t);
  await server.fill('notes', many(40, { contentMd: 'fox', vector: [1, 1] }));
  const search = { collection: 'notes', query: 'fox', queryVector: [1, 1], topK: 50 };

  await server.without(server.workers[0], async () => {
    const named = /^shards notes\/\d, notes\/\d do not answer/;
    t.match(await server.request('/health'), { status: 503, body: { status: 'unhealthy', error: named } });
    t.match(await server.request('/v1/stats'), { status: 503, body: { error: named } });
    for (const path of ['/v1/search', '/v1/fts', '/v1/vector-search', '/v1/hybrid-search']) {
      const refused = await server.request(path, search);
      t.match(refused, { status: 503, body: { error: named } }, path);
      t.equal(refused.headers.get('retry-after'), '1');
      const { body, headers } = await server.request(path, { ...search, allowPartial: true });
      const missing = body.missingShards ?? headers.get('x-missing-shards').split(',').map(decodeURIComponent);
      t.match(refused.body.error, missing.join(', '));
      t.ok((body.results ?? body).length > 5 && (body.results ?? body).length < 35);
    }
  });
  await server.healthy();
  t.hasStrict(await server.ok('/v1/fts', search), { total: 40, missingShards: undefined });
});

t.test('a worker that hangs makes the server unhealthy, and one that dies fails its requests at once', async (t) => {
  const server = await Server.start(t);
  await server.fill('notes', many(10, 'fox'));
  const [worker] = server.workers;
  process.kill(worker, 'SIGSTOP');
  const search = server.request('/v1/fts', { collection: 'notes', query: 'fox' });
  t.equal((await server.request('/health')).status, 503);
  process.kill(worker, 'SIGKILL');
  t.match(await search, { status: 503, body: { error: /its worker has stopped/ } });
  await server.healthy();
});

t.test('writers that outrun the workers are told to retry, and searches go on', async (t) => {
  const server = await Server.start(t, { workers: 2, shards: 1 });
  await server.fill('busy', { first: 'fox' });
  await server.fill('other', { first: 'fox' });
  const { workers, collections } = await server.ok('/v1/cluster');
  const { pid } = workers.find(({ id }) => id === collections[0].placement[0].replicas[0].worker);

  process.kill(pid, 'SIGSTOP');
  const body = (n) => `{"collection":"busy","key":"k${n}","lang":"en"${' '.repeat(30 * 2 ** 20)}}`;
  const writes = Array.from({ length: 12 }, (_, n) => server.request('/v1/add', body(n)));
  try {
    const refused = await Promise.race(writes);
    t.match(
      [refused.status, refused.headers.get('retry-after'), refused.body.error],
      [503, '1', /too many large requests/],
    );
    t.strictSame(await server.keys('/v1/fts', { collection: 'other', query: 'fox' }), ['first']);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  const accepted = (await Promise.all(writes)).filter(({ status }) => status === 200).length;
  t.ok(accepted > 0 && accepted < 12, `${accepted} were held, and applied`);
  t.equal((await server.keys('/v1/search', { collection: 'busy' })).length, 1 + accepted);
});

t.test('the disk of the log, and of a deleted collection, comes back', async (t) => {
  const server = await Server.start(t);
  const files = (folder) =>
    readdirSync(join(server.data, folder), { recursive: true }).map((name) => join(server.data, folder, name));
  const logBytes = () => files('nats').reduce((sum, file) => sum + statSync(file).size, 0);
  await server.fill('burst', many(200, 'filler '.repeat(10_000)));
  await t.resolves(eventually('the log is truncated', () => logBytes() < 2e6));
  const shards = () => files('workers').filter((file) => file.endsWith('data.mdb'));
  t.equal(shards().length, 4);
  await server.ok('/v1/delete-collection', { collection: 'burst' });
  t.strictSame(shards(), []);
  t.match(readFileSync(join(server.data, 'workers/1/worker.json'), 'utf8'), /"format":1/);
});
