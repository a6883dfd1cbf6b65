import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { answersOf, keepDoing, settled, someDocuments } from './support/cluster-checks.ts';
import { Server, eventually, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

const server = await Server.start(t, { workers: 2, shards: 2, replicas: 2 });
const documents = someDocuments(400);
await server.fill('notes', documents);
const expected = await answersOf(server, 'notes');

/** Searches and writes all through `work`. The writes change nothing that a search shows, and each is a revision. */
async function underLoad(t, work) {
  const revisions = async () => (await server.ok('/v1/stats')).totalRevisions;
  const before = await revisions();
  const searches = keepDoing(async () => withoutTimes(await answersOf(server, 'notes')));
  const writes = keepDoing(async (n) => {
    const key = `k${(7 * n) % 400}`;
    return (await server.ok('/v1/add', { collection: 'notes', key, lang: 'en', ...documents[key] })).key === key;
  });
  await work();
  const written = await writes();
  t.strictSame(new Set(written), new Set([true]), 'no write failed');
  t.strictSame(new Set(await searches()), new Set([withoutTimes(expected)]), 'hits and scores never changed');
  t.equal(await revisions(), before + written.length, 'each write was applied once');
  t.match(await server.ok('/v1/cluster/verify', {}), { ok: true });
}

const withoutTimes = (answers) => answers.replace(/"(updatedAt|version)":\d+/g, '');
const shares = ({ workers }) => workers.map(({ replicas }) => replicas).sort();

t.test('a collection is configured, and a wrong configuration is refused', async (t) => {
  t.match(await server.ok('/v1/collection-config?collection=blog'), { configured: false });
  t.strictSame((await server.configure('blog', { shards: 3, replicas: 1, description: 'Posts' })).body, {
    status: 'ok',
    collection: 'blog',
  });
  t.match((await server.configure('blog', { replicas: 3 })).body.warnings, [/2 workers for 3 replicas/]);
  const config = { type: 'default', description: 'Posts', icon: '', color: '', customMeta: {}, shards: 3, replicas: 3 };
  t.strictSame(await server.ok('/v1/collection-config?collection=blog'), {
    collection: 'blog',
    config,
    configured: true,
  });
  for (const [wrong, error] of [
    [{ shards: 2 }, 'shards can only be raised, and blog has 3'],
    [{ replicas: 0 }, 'replicas must be a whole number from 1 to 16'],
    [{ storageBackend: 'tape' }, 'unknown storageBackend: tape'],
  ]) {
    t.match(await server.configure('blog', wrong), { status: 400, body: { error } });
  }
  await server.ok('/v1/delete-collection', { collection: 'blog' });
});

t.test('raising shards splits them under load, and a retry from before the split applies once', async (t) => {
  const batch = {
    collection: 'notes',
    documents: ['k1', 'k2', 'k3', 'k4', 'k5'].map((key) => ({
      key,
      lang: 'en',
      ...documents[key],
      saveRevision: true,
    })),
  };
  const retried = () => server.ok('/v1/add-batch', batch, { 'Idempotency-Key': 'before the split' });
  const reply = await retried();
  await underLoad(t, async () => {
    await server.configure('notes', { shards: 5 });
    await settled(server, ({ collections }) => collections[0].shards === 5);
    t.strictSame(await retried(), reply);
  });
  t.match((await server.ok('/v1/stats')).collections, [{ documentCount: 400, shards: 5 }]);
});

t.test('a split goes on after every process is killed half-way', async (t) => {
  await server.configure('notes', { shards: 6 });
  await eventually('it has begun', async () =>
    (await server.ok('/v1/cluster')).collections[0].placement.some(({ splitting }) => splitting),
  );
  await server.crash();
  await server.start();
  await underLoad(t, () => settled(server, ({ collections }) => collections[0].shards === 6));
});

t.test('a worker that joins takes its share, and one that is drained gives it back', async (t) => {
  const [{ id }] = (await settled(server)).workers;
  t.match(await server.request('/v1/cluster/drain', { worker: id }), { status: 400, body: { error: /add a worker/ } });
  await server.stop();
  server.flags[1] = '3';
  await server.start();
  await underLoad(t, async () => {
    await settled(server, (cluster) => shares(cluster).join() === '4,4,4');
    await server.ok('/v1/cluster/drain', { worker: id });
    const drained = await settled(server, (cluster) => shares(cluster).join() === '0,6,6');
    t.match(
      drained.workers.find((worker) => worker.id === id),
      { state: 'draining', replicas: 0 },
    );
  });
});

t.test('lowering and raising replicas removes and makes copies under load', async (t) => {
  await underLoad(t, async () => {
    for (const replicas of [1, 2]) {
      await server.configure('notes', { replicas });
      await settled(server, ({ collections }) => collections[0].replicas === replicas);
    }
  });
});

t.test('a split ends though one worker is seconds behind the other', async (t) => {
  // One worker's children are held up, as on a slow disk, for longer than the other waits to truncate their logs.
  const slow = join(scratchFolder(t), 'slow.mjs');
  const held = `${slow}.held`;
  const replica = JSON.stringify(join(repository, 'services/worker/dist/shards/replica.js'));
  writeFileSync(
    slow,
    `if (process.argv.slice(2).join() === 'worker,2') {
      const { prototype } = (await import(${replica})).Replica;
      const { narrow } = prototype;
      prototype.narrow = async function () {
        (await import('node:fs')).writeFileSync(${JSON.stringify(held)}, '');
        await new Promise((go) => setTimeout(go, 5000));
        return narrow.call(this);
      };
    }`,
  );
  const env = { NODE_OPTIONS: `--conditions=unbundled --import ${slow}` };
  const uneven = await Server.start(t, { shards: 1, replicas: 2, env });
  await uneven.fill('notes', documents);
  await settled(uneven);
  await uneven.configure('notes', { shards: 2 });
  await settled(uneven, ({ collections }) => collections[0].shards === 2);
  t.ok(existsSync(held), 'the worker was held up');
  t.match(await uneven.ok('/v1/cluster/verify', {}), { ok: true });
  t.match(await uneven.ok('/v1/stats'), { totalDocuments: 400 });
});
