import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../../bench/dist/faults/free-port.js';
import { nativeParts } from '../../../test/support/native.ts';
import { eventually, scratchFolder, Server } from '../../../test/support/server.ts';
import { startShoal } from './run-shoal.ts';

const { natsServer } = await nativeParts();

export { freePort };

/** Resolves when the server is ready. `kill` resolves when it is gone. */
export async function spawnNats(t, args, options = {}) {
  const child = spawn(natsServer, args, { stdio: ['ignore', 'ignore', 'pipe'], ...options });
  const ended = once(child, 'close');
  const kill = () => (child.kill('SIGKILL'), ended);
  t.teardown(kill);
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  await eventually('NATS is ready or ends', () => log.includes('Server is ready') || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`nats-server ended: ${log}`);
  return { kill };
}

/** A nats-server that is not running yet. */
export async function ownNats(t, { config = '', jetstream = 'sync_interval: always', cwd = scratchFolder(t) } = {}) {
  const port = await freePort();
  writeFileSync(
    join(cwd, 'nats.conf'),
    `listen: 127.0.0.1:${port}\njetstream { store_dir: ".", ${jetstream} }\n${config}`,
  );
  return { address: `127.0.0.1:${port}`, start: () => spawnNats(t, ['--config', 'nats.conf'], { cwd }) };
}

/** `shoal coordinator` or `shoal worker`. `ready` resolves with the URL or the id that it prints. */
export function startService(t, args, env = {}, options = {}) {
  const { child, output, ended } = startShoal(args, env, options);
  const signal = (name) => (child.kill(name), ended);
  t.teardown(() => signal('SIGKILL'));
  const announced = () => /^Shoal (?:is listening on|worker) (\S+)/.exec(output.stdout)?.[1];
  const ready = async () => {
    await eventually(`${args[0]} is ready or ends`, () => announced() || child.exitCode !== null);
    if (!announced()) throw new Error(`${args[0]} ended: ${output.stderr}`);
    return announced();
  };
  return { output, ended, ready, signal };
}

export function apiAt(url) {
  return Object.assign(new Server(), { url });
}
