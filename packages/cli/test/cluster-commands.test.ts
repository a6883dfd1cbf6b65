import { existsSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { eventually, scratchFolder } from '../../../test/support/server.ts';
import { apiAt, ownNats, startService } from './processes.ts';
import { refuses, runShoal } from './run-shoal.ts';

const nats = await ownNats(t);
await nats.start();
const backups = scratchFolder(t);
const start = (...args) => startService(t, [...args, '--nats', nats.address, '--data', scratchFolder(t)]);
const workers = [1, 2, 3].map(() => start('worker', '--threads', '1'));
const coordinator = start('coordinator', '--port', '0', '--backups', backups);
const [url, ...ids] = await Promise.all([coordinator, ...workers].map((each) => each.ready()));
const api = apiAt(url);
const shoal = (...args) => runShoal([...args, '--server', url]);
const json = async (...args) => JSON.parse((await shoal(...args, '--json')).stdout);
const keys = async () => (await api.keys('/v1/fts', { collection: 'sea & sky', query: 'coral' })).sort();

t.test('scale creates a collection, splits it and copies it, and status shows that', async (t) => {
  t.match(await shoal('status'), { code: 0, stdout: /^WORKER +HOST +PID +STATE +COPIES\n[^]*No collections/ });
  t.match(await json('scale', 'sea & sky', '--shards', '1'), { created: true, shards: 1, replicas: 1 });
  await api.fill('sea & sky', { reef: 'coral reef', atoll: 'coral ring' });
  t.match((await shoal('scale', 'sea & sky', '--shards', '2', '--replicas', '2')).stdout, /to 2 shards and 2 replicas/);
  await eventually('it is scaled', async () => /sea & sky +2 +2 +4\/4 /.test((await shoal('status')).stdout));
  t.match((await shoal('status', '--shards')).stdout, /\nSHARD +WORKER.*\n(sea & sky\S+ +\w{16} +\w+ .*\n){4}/);
  t.same((await json('status')).workers.map(({ id }) => id).sort(), ids.toSorted());
  refuses(t, await shoal('scale', 'sea & sky'), /give --shards, --replicas or both/);
  refuses(t, await shoal('scale', 'sea & sky', '--shards', '1'), /can only be raised/);
});

t.test('restore brings back what backup wrote', async (t) => {
  t.match(await shoal('backup', 'a&b #1.db'), { code: 0, stdout: join(backups, 'a&b #1.db') });
  t.ok(existsSync((await json('backup')).path));
  await api.fill('sea & sky', { later: 'coral' });
  t.match(await shoal('restore', 'a&b #1.db'), { code: 0, stdout: /^Restored/ });
  t.same(await keys(), ['atoll', 'reef']);
  refuses(t, await shoal('backup', '../out.db'), /no slash/);
  refuses(t, await shoal('restore', 'absent.db'), /has no file absent\.db/);
});

t.test('drain empties the worker that a prefix names, and can be undone', async (t) => {
  refuses(t, await shoal('drain', 'zz'), /no worker's id starts with "zz"/);
  t.match(await json('drain', ids[0].slice(0, 8)), { worker: ids[0], draining: true, replicas: 0, forgotten: false });
  refuses(t, await shoal('drain', ids[1], '--no-wait'), /add a worker, or lower its replicas/);
  t.match(await shoal('drain', ids[0], '--undo'), { code: 0, stdout: /takes copies again/ });
  await eventually('it has its share', async () => {
    const { workers, collections } = await api.ok('/v1/cluster');
    const settled = collections[0].placement.every(({ replicas }) => replicas.length === 2);
    return settled && workers.every(({ state, replicas }) => state === 'ready' && replicas > 0);
  });
  t.same(await keys(), ['atoll', 'reef']);
});

t.test('verify fails while a copy cannot be checked, and draining its dead worker mends that', async (t) => {
  t.match(await shoal('verify'), { code: 0, stdout: /^(ok +sea.*, 2 copies\n){2}Verified 2 shards: no problems/ });
  refuses(t, await shoal('verify', 'absent'), /not found/);
  await workers[0].signal('SIGTERM');
  t.match(await shoal('verify', 'sea & sky'), { code: 1, stdout: new RegExp(`FAILED.*\n +worker ${ids[0]}: `) });
  t.match(await shoal('drain', ids[0]), { code: 0, stdout: /has forgotten it/, stderr: /^Draining: / });
  t.match(await json('verify'), { ok: true });
});
