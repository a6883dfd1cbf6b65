import { execFileSync } from 'node:child_process';
import { realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { folderOf, settled } from './support/cluster-checks.ts';
import { Server, eventually, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

const skip = process.platform !== 'linux' && 'the failing disk needs Linux';

t.test('a failing disk under a shard', { skip }, async (t) => {
  const scratch = scratchFolder(t);
  const env = { LD_PRELOAD: join(scratch, 'failing-disk.so'), FAILING_DISK: join(scratch, 'orders') };
  execFileSync('cc', [
    '-shared',
    '-fPIC',
    '-o',
    env.LD_PRELOAD,
    join(repository, 'test/support/failing-disk.c'),
    '-ldl',
  ]);
  const server = await Server.start(t, { workers: 2, shards: 1, env });
  const fail = (kind, nth, folder = server.data) =>
    writeFileSync(env.FAILING_DISK, `${kind} ${nth} ${realpathSync(folder)}`);
  const mend = () => rmSync(env.FAILING_DISK);
  const add = (collection, key) =>
    server.request('/v1/add', { collection, key, lang: 'en', contentMd: 'fox' }, { 'Idempotency-Key': key });
  const found = (collection) => server.keys('/v1/fts', { collection, query: 'fox', limit: 1000 });
  const isSound = async (t) => t.match(await server.ok('/v1/cluster/verify', {}), { ok: true });

  for (const kind of ['write', 'sync']) {
    await t.test(`a failed ${kind} gives a clear error, reads go on, and the shard recovers by itself`, async (t) => {
      await add(kind, 'before');
      fail(kind, 0);
      const error = new RegExp(`in the log of shard ${kind}/0, but not applied yet: .*Input/output error`);
      t.match(await add(kind, 'during'), { status: 503, body: { error } });
      t.strictSame(await found(kind), ['before']);
      t.match(await server.request('/health'), { status: 503, body: { error: /takes no writes/ } });
      mend();
      await eventually('the retry succeeds', async () => (await add(kind, 'during')).status === 200);
      t.strictSame(await found(kind), ['before', 'during']);
      await server.healthy();
      await isSound(t);
    });
  }

  await t.test('a write that fails at any point of a commit loses nothing, and applies nothing twice', async (t) => {
    await add('flaky', 'k');
    for (let nth = 1; nth <= 12; nth++) {
      fail('write', nth);
      await eventually('it is written', async () => (await add('flaky', `k${nth}`)).status === 200);
    }
    mend();
    await server.healthy();
    t.equal((await found('flaky')).length, 13);
    t.match((await server.ok('/v1/stats')).collections[0], { name: 'flaky', revisionCount: 13 });
    await isSound(t);
  });

  await t.test(
    'after a failure of the write that ends a commit, the shard is opened again, and reads wait for that',
    async (t) => {
      await add('header', 'before');
      for (const [nth, reads] of [
        [1, false],
        [2, true],
      ]) {
        fail('header', nth);
        if (nth === 2) await add('header', 'between');
        t.match(await add('header', `k${nth}`), { status: 503, body: { error: /Input\/output error/ } });
        if (reads) t.ok((await found('header')).includes('between'));
        await eventually('it is written', async () => (await add('header', `k${nth}`)).status === 200);
      }
      mend();
      await server.healthy();
      t.strictSame(await found('header'), ['before', 'between', 'k1', 'k2']);
      await isSound(t);
    },
  );

  await t.test('with a replica, writes go on without the copy whose disk fails, and it rejoins', async (t) => {
    await server.configure('pair', { replicas: 2 });
    const [{ id }] = (await settled(server)).workers;
    fail('sync', 0, folderOf(server, id));
    t.equal((await add('pair', 'during')).status, 200);
    for (let turn = 0; turn < 4; turn++) t.strictSame(await found('pair'), ['during']);
    t.match((await server.ok('/v1/cluster')).workers[0], { id, state: 'syncing' });
    mend();
    await settled(server);
    await isSound(t);
  });
});
