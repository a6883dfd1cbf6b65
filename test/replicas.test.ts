import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { answersOf, folderOf, keepDoing, settled, someDocuments } from './support/cluster-checks.ts';
import { Server, eventually } from './support/server.ts';

const verified = async (server) => (await server.ok('/v1/cluster/verify', {})).ok;

t.test('with two replicas, a killed worker fails no search, and catches up when it returns', async (t) => {
  const server = await Server.start(t, { workers: 2, shards: 2, replicas: 2 });
  await server.fill('still', someDocuments(100));
  await server.fill('notes', { a: 'fox', b: 'fox' });
  const { workers, collections } = await settled(server);
  t.match(collections, [{ name: 'notes', shards: 2, replicas: 2, lag: 0, size: Number, position: Number }, {}]);
  t.strictSame(workers.map(({ pid }) => pid).sort(), server.workers.sort());
  const expected = await answersOf(server, 'still');
  const searches = keepDoing(() => answersOf(server, 'still'));

  const [victim] = workers;
  const write = { collection: 'notes', key: 'c', lang: 'en', contentMd: 'fox' };
  await server.without(victim.pid, async () => {
    // The first client gives up while the write waits for the dead worker's lease, and tries again.
    const headers = { 'Idempotency-Key': 'once' };
    const impatient = { method: 'POST', body: JSON.stringify(write), headers, signal: AbortSignal.timeout(300) };
    await t.rejects(fetch(`${server.url}/v1/add`, impatient));
    await server.ok('/v1/add', write, headers);
    await server.ok('/v1/delete', { collection: 'notes', key: 'a', lang: 'en' });
    t.match((await server.ok('/v1/cluster')).workers, [{ id: victim.id, state: 'down' }, { state: 'ready' }]);
    await server.ok('/health');
  });

  const listings = keepDoing(async () => (await server.keys('/v1/fts', { collection: 'notes', query: 'fox' })).join());
  const after = await settled(server);
  t.strictSame(new Set(await listings()), new Set(['b,c']), 'no replica ever serves the deleted document');
  t.strictSame(new Set(await searches()), new Set([expected]));
  t.match(after.workers[0], { id: victim.id, state: 'ready' }, 'its id lasts');
  t.match((await server.ok('/v1/stats')).collections[0], { documentCount: 2, revisionCount: 1 });
  t.ok(await verified(server));
});

t.test('a search moves on from a worker that hangs, and that worker serves nothing stale when it wakes', async (t) => {
  const server = await Server.start(t, { workers: 2, shards: 1, replicas: 2 });
  await server.fill('notes', { a: 'old' });
  const [{ pid }] = (await settled(server)).workers;
  const read = async () => (await server.ok('/v1/get', { collection: 'notes', key: 'a', lang: 'en' })).contentMd;
  process.kill(pid, 'SIGSTOP');
  try {
    t.strictSame(await Promise.all([read(), read(), read()]), ['old', 'old', 'old']);
    await server.fill('notes', { a: 'new' });
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  const reads = keepDoing(read);
  await settled(server);
  t.strictSame(new Set(await reads()), new Set(['new']));
});

t.test('a worker that stays away is replaced from a snapshot, and drops its old files when it returns', async (t) => {
  const server = await Server.start(t, { workers: 3, shards: 3, replicas: 2, env: { SHOAL_REPLACE_AFTER: '1' } });
  await server.fill('notes', someDocuments(300));
  const expected = await answersOf(server, 'notes');
  const [victim] = (await settled(server)).workers;
  const logBytes = () =>
    readdirSync(join(server.data, 'nats'), { recursive: true })
      .filter((name) => /shoal-log.*\.blk$/.test(name))
      .reduce((sum, name) => sum + readFileSync(join(server.data, 'nats', name)).length, 0);
  await eventually('the logs are truncated', () => logBytes() < 5000);

  await server.without(victim.pid, async () => {
    await settled(server, ({ workers }) => workers[0].replicas === 0);
    t.equal(await answersOf(server, 'notes'), expected);
    t.ok(await verified(server));
  });
  await settled(server, ({ workers }) => workers.every(({ replicas }) => replicas === 2));
  const copies = async ({ id }) => readdirSync(join(folderOf(server, id), 'shards')).length === 2;
  for (const worker of (await settled(server)).workers)
    await eventually('only its share is on its disk', () => copies(worker));
  t.equal(await answersOf(server, 'notes'), expected);
  t.ok(await verified(server));
});

/** Stops the server, flips a bit of a stored text in one worker's files, and starts it again. */
async function damage(server, worker, text) {
  await server.stop();
  const shards = join(folderOf(server, worker), 'shards');
  for (const file of readdirSync(shards).map((shard) => join(shards, shard, 'data.mdb'))) {
    const bytes = readFileSync(file);
    for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1)) bytes[at] ^= 1;
    writeFileSync(file, bytes);
  }
  await server.start();
}

t.test('a damaged copy is set aside and rebuilt, and with no peer the error says so', async (t) => {
  const server = await Server.start(t, { workers: 2, shards: 1, replicas: 2 });
  await server.fill('notes', { read: 'FOUND-BY-A-READ', checked: 'FOUND-BY-VERIFY' });
  const [{ id }] = (await settled(server)).workers;
  const setAside = () => readdirSync(join(folderOf(server, id), 'damaged')).length;
  const get = (collection) => server.request('/v1/get', { collection, key: 'read', lang: 'en' });

  await damage(server, id, 'FOUND-BY-A-READ');
  await settled(server);
  for (let turn = 0; turn < 30; turn++)
    t.match(await get('notes'), { status: 200, body: { contentMd: 'FOUND-BY-A-READ' } });
  await settled(server, () => setAside() === 1);

  await damage(server, id, 'FOUND-BY-VERIFY');
  await settled(server);
  const verdict = await server.ok('/v1/cluster/verify', { collection: 'notes' });
  t.equal(verdict.ok, false);
  t.match(verdict.shards[0].replicas.find(({ worker }) => worker === id).problems, [/documents .* checksum/]);
  await settled(server, () => setAside() === 2);
  t.ok(await verified(server));

  await server.configure('single', { replicas: 1 });
  await server.fill('single', { read: 'THE-ONLY-COPY' });
  await server.ok('/v1/backup?to=good');
  await server.ok('/v1/restore', { from: 'good' });
  const [restored] = (await settled(server)).collections[1].placement[0].replicas;
  await damage(server, restored.worker, 'THE-ONLY-COPY');
  const error =
    /^shard single\/0 does not answer: .* is damaged and set aside in .* there is no other copy.* restore a backup/;
  t.match(await get('single'), { status: 503, body: { error } });
  t.match(await server.request('/health'), { status: 503, body: { error } });
  await server.ok('/v1/restore', { from: 'good' });
  t.match(await get('single'), { status: 200, body: { contentMd: 'THE-ONLY-COPY' } });
});
