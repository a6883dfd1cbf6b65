import { readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { answersOf, keepDoing, settled, someDocuments } from './support/cluster-checks.ts';
import { Server, eventually, scratchFolder } from './support/server.ts';
import { FULL_SIZE } from './support/test-data.ts';

const env = { SHOAL_BACKUPS: scratchFolder(t) };
const file = (name) => join(env.SHOAL_BACKUPS, name);
const [source, target] = await Promise.all([
  Server.start(t, { workers: 2, shards: 3, replicas: 2, env }),
  Server.start(t, { workers: 1, shards: 1, env: { ...env, SHOAL_COMPRESSION_ENABLED: 'false' } }),
]);
const names = async (server) => (await server.ok('/v1/stats')).collections.map(({ name }) => name);

t.test('a backup taken under writes restores into a cluster of another size', async (t) => {
  await source.configure('notes', { description: 'Kept' });
  await source.fill('notes', someDocuments(300));
  await source.fill('busy', { large: 'x '.repeat(1e6), first: 'fox' });
  const writes = keepDoing((n) => source.fill('busy', { [`k${n}`]: 'fox' }));
  t.strictSame(await source.ok('/v1/backup?to=nightly.db'), { backup: 'nightly.db', path: file('nightly.db') });
  await writes();

  await target.fill('notes', { other: 'replaced' });
  await target.fill('extra', { other: 'removed' });
  t.strictSame(await target.ok('/v1/restore', { from: 'nightly.db' }), { restored: 'nightly.db' });
  t.strictSame(await names(target), ['busy', 'notes']);
  t.equal(await answersOf(target, 'notes'), await answersOf(source, 'notes'));
  t.equal((await target.ok('/v1/get', { collection: 'busy', key: 'large', lang: 'en' })).contentMd.length, 2e6);
  t.match(await target.ok('/v1/collection-config?collection=notes'), {
    config: { description: 'Kept', shards: 3, replicas: 2 },
  });
  t.hasStrict(await target.fill('notes', { k0: 'updated', fresh: 'added' }), { added: 1, updated: 1 });
  t.match(await target.ok('/v1/cluster/verify', {}), { ok: true });

  const { backup } = await target.ok('/v1/backup');
  t.match(backup, /^backup-\d+\.db$/);
  await source.ok('/v1/restore', { from: backup });
  await settled(source);
  t.equal(await answersOf(source, 'notes'), await answersOf(target, 'notes'));
  t.match(await source.ok('/v1/cluster/verify', {}), { ok: true });
});

t.test('a damaged, cut or newer backup is refused before anything is replaced', async (t) => {
  const whole = readFileSync(file('nightly.db'));
  const changed = (at, change) =>
    Buffer.concat([whole.subarray(0, at), Buffer.of(change(whole[at])), whole.subarray(at + 1)]);
  const expected = await answersOf(target, 'notes');
  for (const [bytes, error] of [
    [changed(whole.length >> 1, (byte) => byte ^ 1), /does not match its checksum/],
    [changed(whole.length - 1, (byte) => byte ^ 1), /does not match its checksum/],
    [changed(12, () => 99), /backup format 99/],
    [whole.subarray(0, whole.length - 1), /is cut short/],
    [whole.subarray(0, 12 + whole.readUInt32LE(8)), /is cut short/],
    [Buffer.concat([whole, Buffer.of(0)]), /does not match its checksum/],
    [Buffer.alloc(0), /is not a backup of Shoal/],
  ]) {
    writeFileSync(file('bad.db'), bytes);
    t.match(await target.request('/v1/restore', { from: 'bad.db' }), { status: 400, body: { error } });
  }
  t.equal(await answersOf(target, 'notes'), expected);
});

t.test('names stay inside the backup folder', async (t) => {
  const before = readdirSync(env.SHOAL_BACKUPS);
  for (const name of ['../out', file('inside'), '..', 'a/b', 'a\\b', '.hidden', 'nul\0']) {
    const refused = { status: 400, body: { error: /must be a file name in the backup folder/ } };
    t.match(await target.request(`/v1/backup?to=${encodeURIComponent(name)}`), refused);
    t.match(await target.request('/v1/restore', { from: name }), refused);
  }
  t.strictSame(readdirSync(env.SHOAL_BACKUPS), before);
  t.match(await target.request('/v1/restore', { from: 'absent' }), {
    status: 404,
    body: { error: /has no file absent/ },
  });
  t.match(await target.request('/v1/restore', {}), { status: 400, body: { error: 'missing from' } });
});

t.test('a restore whose coordinator dies is undone, and the next one works', async (t) => {
  await target.fill('unsaved', { a: 'fox' });
  const [worker] = target.workers;
  const shards = () => readdirSync(join(target.data, 'workers/1/shards')).length;
  const before = shards();
  const restoring = target.request('/v1/restore', { from: 'nightly.db' }).catch(() => 'cut off');
  while (shards() === before) await new Promise(setImmediate);
  process.kill(worker, 'SIGSTOP');
  process.kill(target.children(/ coordinator\b/)[0], 'SIGKILL');
  process.kill(worker, 'SIGCONT');
  t.equal(await restoring, 'cut off');
  await eventually('what it had filled is gone', () => shards() === before);
  t.strictSame(await names(target), ['busy', 'notes', 'unsaved']);
  await eventually('a restore is taken again', () => target.ok('/v1/restore', { from: 'nightly.db' }));
  t.strictSame(await names(target), ['busy', 'notes']);
});

const LARGE = FULL_SIZE ? 36 : 3;
t.test(`a backup of ${LARGE} documents as large as they may be works`, async (t) => {
  const content = (n) => `${' '.repeat(2 ** 24 - 100)}quokka${n}`;
  for (let n = 0; n < LARGE; n++) await target.fill('large', { [n]: content(n) });
  const { path } = await target.ok('/v1/backup?to=large.db');
  t.ok(statSync(path).size > LARGE * 16.7e6);
  await target.ok('/v1/delete-collection', { collection: 'large' });
  await target.ok('/v1/restore', { from: 'large.db' });
  const { results } = await target.ok('/v1/fts', { collection: 'large', query: `quokka${LARGE - 1}` });
  t.ok(results.length === 1 && results[0].document.contentMd === content(LARGE - 1));
});
