import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { nativeParts } from '../../../test/support/native.ts';
import { eventually, scratchFolder, Server } from '../../../test/support/server.ts';
import { repository } from '../../../test/support/test-data.ts';
import { lockFolder } from '../dist/folder-lock.js';
import { cacheFolder } from '../dist/setup/context.js';
import { tryListening } from '../dist/supervisor/listening.js';
import { refuses, runShoal, startShoal } from './run-shoal.ts';

const { natsServer } = await nativeParts();

/** The live processes that are one of `pids`, or in a group that one of them leads. */
function survivors(pids) {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,pgid=,stat='], { encoding: 'utf8' }).trim().split('\n');
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([pid, group, state]) => (pids.includes(+pid) || pids.includes(+group)) && !state.startsWith('Z'));
}

async function listener(t) {
  const server = createServer((request, response) => response.writeHead(403).end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => void server.close());
  return server.address().port;
}

t.test('what cannot work is refused in one line, before any set-up', async (t) => {
  const scratch = scratchFolder(t);
  const cache = scratchFolder(t);
  const serve = (data, ...flags) =>
    runShoal(['serve', '--data', join(scratch, data), '--port', '0', ...flags], { XDG_CACHE_HOME: cache });
  const stamped = (name, stamp) => {
    mkdirSync(join(scratch, name));
    writeFileSync(join(scratch, name, 'shoal.json'), stamp);
    return name;
  };
  writeFileSync(join(scratch, 'mddb.db'), 'bolt');
  mkdirSync(join(scratch, 'var/spool'), { recursive: true });

  refuses(t, await serve('mddb.db'), /is a file.*MDDB/);
  refuses(t, await serve('mddb.db/below'), /cannot be written to/);
  refuses(t, await serve('var'), /holds "spool" but no shoal\.json/);
  refuses(t, await serve(stamped('newer', '{"format":99}')), /format 99.*upgrade Shoal/);
  refuses(t, await serve(stamped('torn', '{"for')), /no valid data folder format/);
  refuses(t, await serve(stamped('three', '{"format":1,"workers":3}'), '--workers', '2'), /has 3 workers/);
  refuses(t, await serve('new', '--port', String(await listener(t))), /port \d+ on 127\.0\.0\.1 is already in use/);
  refuses(t, await serve('new', '--host', '192.0.2.1'), /cannot listen on "192\.0\.2\.1"/);
  refuses(t, await serve('new', '--workers', 'many'), /--workers must be a whole number/);
  refuses(t, await runShoal(['--server', 'localhost:1', 'doctor']), /takes no --server/);
  t.same(readdirSync(cache), []);
});

t.test('only a loopback address counts as private', async (t) => {
  t.same(await tryListening('localhost', 0), { loopback: true });
  t.same(await tryListening('0.0.0.0', 0), { loopback: false });
});

t.test('a running server', async (t) => {
  const data = join(scratchFolder(t), `"odd" $name; \\ {é} #${'x'.repeat(120)}`);
  const server = await Server.start(t, { data, workers: 3 });
  await server.fill('notes', { reef: 'coral reef' });
  const search = () => server.keys('/v1/fts', { collection: 'notes', query: 'coral' });

  await t.test('holds its folder, and each worker holds its own', async (t) => {
    const second = await runShoal(['serve', '--data', data, '--port', '0']);
    refuses(t, second, new RegExp(`in use by another Shoal server \\(process ${server.process.pid}\\)`));
    await t.rejects(lockFolder(join(data, 'workers/2')), { pid: server.children(/ worker 2$/)[0] });
  });

  await t.test('keeps the NATS password to itself', async (t) => {
    const config = join(data, 'nats/nats.conf');
    const [, password] = /password: "(\w+)"/.exec(readFileSync(config, 'utf8'));
    t.equal(statSync(config).mode & 0o077, 0);
    t.notOk(execFileSync('ps', ['-ww', '-o', 'args=', '-p', server.children().join()]).includes(password));
  });

  await t.test('restarts each process that dies or is stopped, at the same address', async (t) => {
    const cases = [
      [/ worker 1$/, 'SIGKILL'],
      [/ worker 2$/, 'SIGTERM'],
      [/ coordinator$/, 'SIGKILL'],
      [/nats\.conf/, 'SIGKILL'],
    ];
    for (const [pattern, signal] of cases) {
      const [pid] = server.children(pattern);
      process.kill(pid, signal);
      await eventually(`${pattern} is back`, () => server.children(pattern).some((other) => other !== pid));
      await eventually('a write succeeds', () => server.fill('notes', { kelp: `kelp ${pid}` }));
      t.same(await eventually('a search succeeds', search), ['reef']);
      t.same(survivors([pid]), []);
    }
  });

  await t.test('leaves nothing running when it is killed, and starts again with the workers that it had', async (t) => {
    const children = server.children();
    t.equal(children.length, 5);
    server.process.kill('SIGKILL');
    await eventually('the children are gone', () => survivors(children).length === 0);
    server.flags = [];
    await server.start();
    t.equal(server.workers.length, 3);
    t.same(await eventually('a search succeeds', search), ['reef']);
  });

  await t.test('exits cleanly on SIGTERM even when a worker hangs', async (t) => {
    const children = server.children();
    process.kill(server.workers[0], 'SIGSTOP');
    await server.stop();
    t.equal(server.process.exitCode, 0);
    await eventually('the children are gone', () => survivors(children).length === 0);
  });
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  t.test(`${signal} to the whole process group lets a request in flight finish`, async (t) => {
    const args = ['serve', '--data', scratchFolder(t), '--port', '0', '--workers', '1', '--replicas', '2'];
    const { child, output, ended } = startShoal(args, {}, { detached: true });
    t.teardown(() => void child.kill('SIGKILL'));
    const url = await eventually('it listens', () => /http:\S+/.exec(output.stdout)?.[0]);
    const request = httpRequest(`${url}/v1/add`, { method: 'POST', headers: { expect: '100-continue' }, agent: false });
    await once(request, 'continue');
    process.kill(-child.pid, signal);
    await eventually('it takes no more', () => fetch(`${url}/health`).then(({ ok }) => !ok, Boolean));
    request.end(JSON.stringify({ collection: 'notes', key: 'late', lang: 'en', contentMd: 'just in time' }));
    const [response] = await once(request, 'response');
    t.equal(response.resume().statusCode, 200);
    t.match(await ended, { code: 0, stdout: /^Shoal is listening on \S+\n$/ });
    t.match(output.stderr, /warning: 2 replicas need as many workers, and this server has 1 worker/);
    t.notMatch(output.stderr, /restarting|did not drain/);
  });
}

t.test('a child that cannot start ends the server with its reason', async (t) => {
  const data = scratchFolder(t);
  writeFileSync(join(data, 'shoal.json'), '{"format":1,"workers":1}');
  mkdirSync(join(data, 'workers/1'), { recursive: true });
  writeFileSync(join(data, 'workers/1/worker.json'), '{"format":99}');
  refuses(t, await runShoal(['serve', '--data', data, '--port', '0']), /worker 1 did not start: .*upgrade Shoal/);
});

t.test('without faiss and onnxruntime the server says so, and serves the rest', async (t) => {
  // A cache that cannot be written to, for any user.
  const XDG_CACHE_HOME = join(scratchFolder(t), 'file');
  writeFileSync(XDG_CACHE_HOME, '');
  const env = { XDG_CACHE_HOME, SHOAL_NATS_SERVER: natsServer, SHOAL_EMBEDDING_PROVIDER: 'local' };
  const server = await Server.start(t, { workers: 1, env });
  await server.fill('notes', { reef: 'coral reef' });
  t.same(await server.keys('/v1/fts', { collection: 'notes', query: 'coral' }), ['reef']);
  t.match(server.output, /warning: faiss .*XDG_CACHE_HOME/);
  t.match(server.output, /warning: onnxruntime .*XDG_CACHE_HOME/);
});

t.test('without the model the server says how to get it, and an import that waits ends with that', async (t) => {
  const cache = scratchFolder(t);
  mkdirSync(join(cache, 'shoal'));
  for (const part of ['packages', 'faiss']) symlinkSync(join(cacheFolder(), part), join(cache, 'shoal', part));
  const env = { XDG_CACHE_HOME: cache, HF_ENDPOINT: `http://127.0.0.1:${await listener(t)}` };
  const server = await Server.start(t, { workers: 1, env: { ...env, SHOAL_EMBEDDING_PROVIDER: 'local' } });
  await eventually('it warns', () => /warning: the embedding model is missing.*HF_ENDPOINT/.test(server.output));
  const result = await runShoal([
    'import-wiki',
    'sea',
    join(repository, 'samples/wiki.xml'),
    '--wait',
    '-s',
    server.url,
  ]);
  t.match(result, { code: 1, stdout: /^Imported 17 pages/, stderr: /error: .*stalled: .*model is missing/ });
});
