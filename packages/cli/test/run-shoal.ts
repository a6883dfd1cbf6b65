import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { QUICK_START, shoal } from '../../../test/support/server.ts';

/** Starts the command. `ended` resolves with its exit code and output. */
export function startShoal(args, env = {}, options = {}) {
  const child = spawn(process.execPath, [shoal, ...args], {
    env: { ...process.env, NODE_OPTIONS: '', ...QUICK_START, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

export function runShoal(args, env = {}) {
  return startShoal(args, env).ended;
}

/** Asserts exit code 1, with one line on standard error and nothing else. */
export function refuses(t, result, pattern) {
  t.match(result, { code: 1, stdout: /^$/, stderr: /^error: .*\n$/ }, `one line: ${pattern}`);
  t.match(result.stderr, pattern);
}
