import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/**
 * Runs a step in the repository's root. Its output is shown only if it fails, and this process then fails too.
 * Standard output stays empty, since callers of `npm start` and `npm pack` read theirs.
 *
 * @param {string} title
 * @param {string} program
 * @param {string[]} args
 * @param {Record<string, string>} [variables]
 * @returns {void}
 */
export function runStep(title, program, args, variables = {}) {
  console.error(title);
  const env = { ...process.env, ...variables };
  const { status, error, stdout, stderr } = spawnSync(program, args, {
    cwd: root,
    env,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status === 0) return;
  console.error(error ? `${program} could not be run: ${error.message}` : stdout + stderr);
  process.exit(1);
}
