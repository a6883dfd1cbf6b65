import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A file under bench/peers. */
export function peerFile(name: string): string {
  return fileURLToPath(new URL(`../../peers/${name}`, import.meta.url));
}

function run(command: string, args: string[], cwd: string): void {
  const { error, status } = spawnSync(command, args, { cwd, stdio: ['ignore', process.stderr, process.stderr] });
  if (error) throw new Error(`a peer needs ${command}, which cannot be run: ${error.message}`);
  if (status !== 0) throw new Error(`a peer could not be installed: ${[command, ...args].join(' ')} failed`);
}

/** A folder of the cache, filled again only when the files that pin its contents change. */
function installed(cache: string, name: string, pins: string[], install: (folder: string) => void): string {
  const folder = join(cache, 'peers', name);
  const stamp = join(folder, 'installed');
  const digest = pins.reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256')).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return folder;
  console.error(`Installing ${name} into ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  install(folder);
  writeFileSync(stamp, digest);
  return folder;
}

/** Installs bench/peers/requirements/SET.txt into a virtual environment of its own, and returns its interpreter. */
export function installPython(cache: string, set: string): string {
  const requirements = peerFile(`requirements/${set}.txt`);
  const interpreter = (folder: string): string => join(folder, 'bin', 'python');
  return interpreter(
    installed(cache, set, [requirements], (folder) => {
      run('python3', ['-m', 'venv', folder], folder);
      run(interpreter(folder), ['-m', 'pip', 'install', '--quiet', '-r', requirements], folder);
    }),
  );
}
