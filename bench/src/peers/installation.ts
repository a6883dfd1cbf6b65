import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const COPY_JAR = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy';

/** A file under bench/peers. */
export function peerFile(name: string): string {
  return fileURLToPath(new URL(`../../peers/${name}`, import.meta.url));
}

function run(command: string, args: string[], cwd: string): void {
  const { error, status } = spawnSync(command, args, { cwd, stdio: ['ignore', process.stderr, process.stderr] });
  if (error) throw new Error(`a peer needs ${command}, which cannot be run: ${error.message}`);
  if (status !== 0) throw new Error(`a peer could not be installed: ${[command, ...args].join(' ')} failed`);
}

/** The packages that bench/peers/requirements/SET.txt pins, one to a line, for the package manager that installs them. */
type Install = (folder: string, pins: string[], file: string) => void;

/** A folder of the cache, filled again only when the set's pins change. */
function installed(cache: string, set: string, install: Install): string {
  const [folder, file] = [join(cache, 'peers', set), peerFile(`requirements/${set}.txt`)];
  const text = readFileSync(file, 'utf8');
  const stamp = join(folder, 'installed');
  const digest = createHash('sha256').update(text).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return folder;
  console.error(`Installing ${set} into ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  install(folder, text.match(/^[^#\s].*/gm) ?? [], file);
  writeFileSync(stamp, digest);
  return folder;
}

/** Installs a set into a virtual environment of its own, and returns its interpreter. */
export function installPython(cache: string, set: string): string {
  const interpreter = (folder: string): string => join(folder, 'bin', 'python');
  return interpreter(
    installed(cache, set, (folder, _, file) => {
      run('python3', ['-m', 'venv', folder], folder);
      run(interpreter(folder), ['-m', 'pip', 'install', '--quiet', '-r', file], folder);
    }),
  );
}

/** Installs a set without scripts or optional dependencies, and returns the folder that holds its `node_modules`. */
export function installNode(cache: string, set: string): string {
  const platform = `${process.platform}-${process.arch}${process.platform === 'linux' ? '-gnu' : ''}`;
  return installed(cache, set, (folder, pins) => {
    const flags = ['--ignore-scripts', '--omit=optional', '--no-audit', '--no-fund', '--loglevel=error'];
    const packages = pins.map((pin) => pin.replace('{platform}', platform));
    run('npm', ['install', '--prefix', folder, ...flags, ...packages], folder);
  });
}

/** Fetches a set's jars with Maven, and returns their class path. */
export function installJars(cache: string, set: string): string {
  const jars = installed(cache, set, (folder, pins) => {
    const flags = ['--batch-mode', '--quiet', `-Dmaven.repo.local=${join(cache, 'peers', 'maven')}`];
    for (const pin of pins)
      run('mvn', [...flags, COPY_JAR, `-Dartifact=${pin}`, `-DoutputDirectory=${folder}`], folder);
  });
  return join(jars, '*');
}
