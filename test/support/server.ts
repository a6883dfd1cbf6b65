import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkReply } from './conformance.ts';
import { repository } from './test-data.ts';

export const shoal = join(repository, 'bin/shoal.js');

/** What most tests can do without. */
export const QUICK_START = { SHOAL_EMBEDDING_PROVIDER: 'none', SHOAL_GRPC_ENABLED: 'off', SHOAL_MCP_ENABLED: 'off' };

/** A folder that goes when the test ends. */
export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'shoal-test-'));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Resolves to the first truthy result of `check`. */
export async function eventually(what, check, timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs;
  for (let last; Date.now() < deadline; await sleep(100)) {
    last = await Promise.resolve()
      .then(check)
      .catch(() => undefined);
    if (last) return last;
  }
  throw new Error(`gave up waiting until ${what}`);
}

/** A real `shoal serve`, with its nats-server, coordinator and workers. */
export class Server {
  url = '';
  output = '';
  process;
  data;
  flags;
  env;

  /** Without the embedding model, gRPC and MCP, unless `env` asks for them. */
  static async start(t, { workers = 2, shards = 4, replicas = 1, env = {}, data = scratchFolder(t) } = {}) {
    const server = new Server();
    server.data = data;
    server.flags = ['--workers', String(workers), '--shards', String(shards), '--replicas', String(replicas)];
    server.env = { ...QUICK_START, ...env };
    t.teardown(() => server.stop());
    await server.start();
    return server;
  }

  async start() {
    const env = { ...process.env, NODE_OPTIONS: '', ...this.env };
    const args = [shoal, 'serve', '--data', this.data, '--port', '0', ...this.flags];
    this.process = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
    this.output = '';
    this.url = await new Promise((resolve, reject) => {
      for (const stream of [this.process.stdout, this.process.stderr]) {
        stream.setEncoding('utf8').on('data', (text) => {
          this.output += text;
          const url = /listening on (http:\S+)/.exec(this.output)?.[1];
          if (url) resolve(url);
        });
      }
      this.process.on('exit', () => reject(new Error(`the server ended: ${this.output}`)));
    });
  }

  get running() {
    return this.process.exitCode === null && this.process.signalCode === null;
  }

  async stop() {
    if (!this.running) return;
    this.process.kill('SIGTERM');
    await once(this.process, 'exit');
  }

  /** Process ids of the supervisor's children whose command line matches. */
  children(pattern = /./) {
    const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' }).split('\n');
    return rows.flatMap((row) => {
      const [, pid, parent, command] = /^\s*(\d+)\s+(\d+)\s+(.*)$/.exec(row) ?? [];
      return Number(parent) === this.process.pid && pattern.test(command) ? [Number(pid)] : [];
    });
  }

  get workers() {
    return this.children(/ worker\b/);
  }

  /** Kills every process at once, as a power cut would. */
  async crash() {
    const exited = once(this.process, 'exit');
    const children = this.children();
    this.process.kill('SIGSTOP');
    for (const pid of children) process.kill(pid, 'SIGKILL');
    this.process.kill('SIGKILL');
    await exited;
  }

  /** A body that is not a string or bytes is sent as JSON. Without one it is a GET. */
  async request(path, body?, headers = {}, method = 'POST') {
    const raw = typeof body === 'string' || body instanceof Uint8Array || body instanceof FormData;
    const init = body === undefined ? {} : { method, body: raw ? body : JSON.stringify(body), headers };
    const response = await fetch(this.url + path, init);
    const reply = { status: response.status, headers: response.headers, body: await response.json() };
    checkReply(init.method ?? 'GET', path, reply);
    return reply;
  }

  /** The body of a reply that must be a 200. */
  async ok(path, body?, headers = {}) {
    const reply = await this.request(path, body, headers);
    if (reply.status !== 200) throw new Error(`${path} gave ${reply.status}: ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  configure(collection, config) {
    return this.request('/v1/collection-config', { collection, ...config }, {}, 'PUT');
  }

  /** Adds `{ key: content }`, or `{ key: fields }`, in English. */
  fill(collection, documents) {
    const batch = Object.entries(documents).map(([key, fields]) => ({
      key,
      lang: 'en',
      ...(typeof fields === 'string' ? { contentMd: fields } : (fields as object)),
    }));
    return this.ok('/v1/add-batch', { collection, documents: batch });
  }

  async keys(path, body) {
    const reply = await this.ok(path, body);
    return (reply.results ?? reply).map((hit) => (hit.document ?? hit).key);
  }

  embedded(collection, timeoutMs?) {
    const done = async () => {
      const figures = (await this.ok('/v1/vector-stats')).collections[collection];
      return figures.pending_documents === 0 && figures;
    };
    return eventually(`${collection} is embedded`, done, timeoutMs);
  }

  /** Runs `work` while a worker is dead, by pausing the supervisor that would restart it. */
  async without(pid, work) {
    this.process.kill('SIGSTOP');
    try {
      process.kill(pid, 'SIGKILL');
      return await work();
    } finally {
      this.process.kill('SIGCONT');
    }
  }

  healthy() {
    return eventually('the server is healthy', () => this.ok('/health'));
  }
}
