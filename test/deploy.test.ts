import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { SETTINGS } from '@shoal/core';
import t from 'tap';
import { parse, parseAllDocuments } from 'yaml';
import { apiAt, freePort, spawnNats, startService } from '../packages/cli/test/processes.ts';
import { runShoal } from '../packages/cli/test/run-shoal.ts';
import { nativeParts } from './support/native.ts';
import { eventually, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

const run = promisify(execFile);
const deploy = join(repository, 'deploy');
const read = (...path) => readFileSync(join(deploy, ...path), 'utf8');
const all = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);

const SECRETS = { NATS_PASSWORD: 'p0f3a', NATS_ROUTE_PASSWORD: 'r91bc' };
const withSecrets = (text) => text.replace(/\$[{(](NATS_\w+)[^})]*[})]/g, (_, name) => SECRETS[name]);
const compose = parse(withSecrets(read('compose.yaml')), { merge: true }).services;

/** Every process that a deploy file starts, as its arguments and variables. */
function processesOfAllFiles() {
  const found = Object.values(compose).map(({ command, environment }) => ({ args: command, env: environment }));
  for (const file of parse(read('kustomization.yaml')).resources) {
    for (const document of parseAllDocuments(withSecrets(read(file)))) {
      for (const { command, args, env } of document.toJS().spec.template?.spec.containers ?? []) {
        const variables = env.map(({ name, value }) => [name, value ?? SECRETS[name] ?? 'given']);
        found.push({ args: command ?? args, env: Object.fromEntries(variables) });
      }
    }
  }
  for (const file of readdirSync(join(deploy, 'systemd')).filter((name) => name.endsWith('.service'))) {
    const unit = read('systemd', file).replace('%H', 'host');
    const [program, ...args] = all(unit, /^ExecStart=(.*)/gm)[0].split(' ');
    const pairs = [
      ...all(unit, /^Environment=(.*)/gm).flatMap((line) => line.split(' ')),
      ...all(unit, /^EnvironmentFile=\/etc\/shoal\/(.*)/gm).flatMap((name) =>
        all(read('systemd', name), /^#?(\w+=.*)/gm),
      ),
    ];
    const env = { ...Object.fromEntries(pairs.map((pair) => pair.split('='))), ...SECRETS };
    found.push({ args: basename(program) === 'shoal' ? args : [basename(program), ...args], env });
  }
  return [...found, { args: JSON.parse(all(read('Dockerfile'), /^CMD (.*)/gm)[0]), env: {} }];
}

async function knownTo(command) {
  const isRead = ({ usedBy, standalone }) =>
    command === 'serve' ? !standalone : command === 'worker' ? usedBy : usedBy !== 'workers';
  const variables = Object.values(SETTINGS).flatMap((setting) => (isRead(setting) ? `SHOAL_${setting.variable}` : []));
  return [...all((await runShoal([command, '--help'])).stdout, /^ {2}(?:-\w, )?(--[\w-]+)/gm), ...variables];
}

const commands = ['serve', 'coordinator', 'worker'];
const known = new Map(await Promise.all(commands.map(async (name) => [name, await knownTo(name)])));

t.test('every flag and variable in the deploy files is known, and NATS takes each of its configurations', async (t) => {
  const { natsServer } = await nativeParts();
  const processes = processesOfAllFiles();
  t.equal(processes.length, 16);
  for (const { args, env } of processes) {
    const [command] = args;
    if (command === 'nats-server') {
      t.same(Object.keys(env).sort(), [...new Set(all(read('nats.conf'), /\$(NATS_\w+)/g))].sort());
      await t.resolves(run(natsServer, ['-t', '--config', join(deploy, 'nats.conf')], { env }));
      continue;
    }
    const names = [...args, ...Object.keys(env)].filter((name) => /^(--|SHOAL_)/.test(name));
    // The two roles share cluster.env, whose default for replicas is for coordinators.
    const isKnown = (name) =>
      known.get(command).includes(name) || (name === 'SHOAL_REPLICAS' && known.get('coordinator').includes(name));
    t.same(
      names.filter((name) => !isKnown(name)),
      [],
      command,
    );
  }
});

/** Moves the Compose file to loopback: each port of each container gets a free port, and each volume a folder. */
async function onLoopback(t) {
  const scratch = scratchFolder(t);
  const ports = new Map();
  for (const name of Object.keys(compose)) {
    for (const port of [4222, 6222, 8222, 11023, 11025]) {
      let free;
      do free = await freePort();
      while ([...ports.values()].includes(free));
      ports.set(`${name}:${port}`, free);
    }
  }
  return (name) => {
    const { command, environment, volumes, healthcheck } = compose[name];
    const mounts = new Map(
      volumes
        .map((volume) => volume.split(':'))
        .map(([from, to]) => [to, join(from.startsWith('.') ? deploy : scratch, from)]),
    );
    const move = (text) => {
      if (mounts.has(text)) return mounts.get(text);
      if (text === '0.0.0.0') return '127.0.0.1';
      if (ports.has(`${name}:${text}`)) return String(ports.get(`${name}:${text}`));
      return text.replace(
        /([\w.-]+):(\d{4,5})\b/g,
        (_, host, port) => `127.0.0.1:${ports.get(`${host in compose ? host : name}:${port}`)}`,
      );
    };
    const env = Object.fromEntries(Object.entries(environment).map(([key, value]) => [key, move(value)]));
    return { args: command.map(move), env, healthUrl: /http:[^']+/.exec(move(healthcheck.test.at(-1)))[0] };
  };
}

t.test('the topology of the Compose file serves, and goes on without one process of each kind', async (t) => {
  const describe = await onLoopback(t);
  const start = async (name) => {
    const { args, env, healthUrl } = describe(name);
    let started;
    if (args[0] === 'nats-server') started = await spawnNats(t, args.slice(1), { env });
    else {
      const { ready, signal, output } = startService(t, args, env);
      started = { announced: await ready(), output, kill: () => signal('SIGKILL') };
    }
    await eventually(`${name} is healthy`, async () => (await fetch(healthUrl)).ok);
    return [name, started];
  };
  const running = Object.fromEntries(await Promise.all(Object.keys(compose).map(start)));
  const [first, second] = [1, 2].map((number) => apiAt(running[`coordinator-${number}`].announced));
  const search = async () => (await second.keys('/v1/fts', { collection: 'sea', query: 'coral', limit: 50 })).sort();
  const documents = (...keys) => Object.fromEntries(keys.map((key) => [key, `coral ${key}`]));

  await first.fill('sea', documents(...'abcdef'));
  t.same(await search(), [...'abcdef']);
  const cluster = await eventually('every copy is in sync', async () => {
    const view = await second.ok('/v1/cluster');
    return view.workers.every(({ state }) => state === 'ready') && view;
  });
  t.match(cluster, {
    workers: [1, 2, 3].map((n) => ({ host: `worker-${n}` })),
    collections: [{ shards: 3, replicas: 2 }],
  });
  await second.ok('/v1/restore', { from: (await first.ok('/v1/backup')).backup });
  for (const { output } of Object.values(running)) if (output) t.notMatch(output.stderr, /before it syncs|p0f3a/);

  await Promise.all(['nats-1', 'coordinator-1', 'worker-1'].map((name) => running[name].kill()));
  await eventually('a write succeeds', () => second.fill('sea', documents(...'ghijkl')));
  t.same(await eventually('a search succeeds', search), [...'abcdefghijkl']);
});
