import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { eventually, scratchFolder, Server, shoal } from './support/server.ts';

const MEGABYTE = 2 ** 20;
const MOUNT = ['-rm', 'sh', '-c', 'mount -t tmpfs -o size=48m shoal "$0" && echo mounted && read _'];
const canMount = String(spawnSync('unshare', [...MOUNT, tmpdir()]).stdout).includes('mounted');
const skip = !canMount && 'it needs Linux with unprivileged user namespaces, to mount a small disk';

/** A tmpfs in a mount namespace of its own. This process reaches it through /proc, and a server by joining it. */
async function smallDisk(t) {
  const mountPoint = scratchFolder(t);
  const holder = spawn('unshare', [...MOUNT, mountPoint], { stdio: ['pipe', 'pipe', 'inherit'] });
  t.teardown(() => void holder.stdin.end());
  await once(holder.stdout, 'data');
  const path = (name) => join(`/proc/${holder.pid}/root`, mountPoint, name);
  return {
    take: (megabytes) => writeFileSync(path('filler'), Buffer.alloc(megabytes * MEGABYTE)),
    has: (name) => existsSync(path(name)),
    free: () => rmSync(path('filler')),
    fill() {
      try {
        appendFileSync(path('filler'), Buffer.alloc(64 * MEGABYTE));
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error;
      }
    },
    /** Not yet listening. */
    serve() {
      const enter = ['--target', String(holder.pid), '--user', '--mount', '--preserve-credentials'];
      const command = [process.execPath, shoal, 'serve', '--data', join(mountPoint, 'data'), '--port', '0'];
      const env = { ...process.env, NODE_OPTIONS: '', SHOAL_EMBEDDING_PROVIDER: 'none' };
      const server = new Server();
      server.process = spawn('nsenter', [...enter, ...command, '--workers', '2'], { env });
      for (const name of ['stdout', 'stderr']) server.process[name].on('data', (text) => (server.output += text));
      t.teardown(() => server.stop());
      return server;
    },
  };
}

const isUp = ({ state }) => state !== 'down';

async function listening(server) {
  server.url = await eventually('it listens', () => /listening on (\S+)\n/.exec(server.output)?.[1]);
  return server;
}

/** Writes documents, and remembers which were acknowledged and which were refused for good. */
class Ledger {
  acknowledged = new Map();
  refused = [];
  count = 0;

  async write(server, bytes = 30_000) {
    const key = `doc-${++this.count}`;
    const contentMd = `coral ${randomBytes(bytes).toString('hex')}`;
    const reply = await server.request('/v1/add', { collection: 'notes', key, lang: 'en', contentMd });
    if (reply.status === 200) this.acknowledged.set(key, contentMd);
    if (reply.status === 507) this.refused.push(key);
    return reply;
  }

  until(status, server) {
    return eventually(`a write gets ${status}`, async () => (await this.write(server, 10)).status === status);
  }

  async check(t, server) {
    const read = (key) => server.request('/v1/get', { collection: 'notes', key, lang: 'en' });
    const wrong = [];
    for (const [key, content] of [...this.acknowledged, ...this.refused.map((key) => [key])]) {
      const { contentMd, error } = (await read(key)).body;
      if (content ? contentMd !== content : !/not found/.test(error)) wrong.push({ key, error });
    }
    t.same(wrong, [], 'every acknowledged write is there, and no refused one');
    t.not((await server.keys('/v1/fts', { collection: 'notes', query: 'coral' })).length, 0);
  }

  /** Enough writes to reach each shard. */
  async checkRecovered(t, server) {
    await this.until(200, server);
    const replies = await Promise.all(Array.from({ length: 12 }, () => this.write(server)));
    t.same(new Set(replies.map(({ status }) => status)), new Set([200]));
    await this.check(t, server);
    t.match(await server.ok('/v1/cluster/verify', {}), { ok: true });
  }
}

t.test('on a small disk', { skip }, async (t) => {
  const disk = await smallDisk(t);
  const ledger = new Ledger();
  let server = await listening(disk.serve());

  await t.test('writes that fill it are refused in time, and taken again when there is room', async (t) => {
    disk.take(40);
    let reply;
    do reply = await ledger.write(server);
    while (reply.status === 200 && ledger.count < 2000);
    t.match(reply, { status: 507, body: { error: /disk .* is full/ } });
    await ledger.check(t, server);
    disk.free();
    await ledger.checkRecovered(t, server);
  });

  await t.test('when something else takes every byte under writes, reads go on and nothing is lost', async (t) => {
    // Paused workers cannot tell of the disk, so these writes reach NATS, and hang there until it has room.
    const { workers } = server;
    for (const pid of workers) process.kill(pid, 'SIGSTOP');
    disk.fill();
    await eventually('the reserve is given up', () => !disk.has('data/reserve'));
    disk.fill();
    const caught = Array.from({ length: 6 }, () => ledger.write(server));
    await eventually('NATS runs out of room', () => /nats-server.*no space left/.test(server.output));
    for (const pid of workers) process.kill(pid, 'SIGCONT');
    await eventually('the workers report', async () => (await server.ok('/v1/cluster')).workers.every(isUp));
    t.equal((await ledger.write(server)).status, 507);
    await ledger.check(t, server);
    disk.free();
    await eventually('NATS is restarted', () => /has room again[^]*nats-server is running again/.test(server.output));
    for (const { status } of await Promise.all(caught)) t.match(String(status), /^(200|503|507)$/);
    await ledger.checkRecovered(t, server);
  });

  await t.test('a server that starts on it full gives up its reserve, and serves reads', async (t) => {
    await eventually('the reserve is back', () => disk.has('data/reserve'));
    await server.stop();
    disk.fill();
    server = await listening(disk.serve());
    await ledger.until(507, server);
    await ledger.check(t, server);
  });

  await t.test('with no reserve left it says so, and starts when there is room', async (t) => {
    await server.stop();
    disk.fill();
    server = disk.serve();
    await eventually('it waits', () => /is full: Shoal starts as soon as/.test(server.output));
    disk.free();
    await ledger.checkRecovered(t, await listening(server));
  });
});
