import { readFileSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { messageOf } from '@shoal/core';
import { runProgram } from './run-program.js';

const PROBE_SECONDS = 15;
const INSTALL_SECONDS = 1800;

// Each flag overrides a setting that the user's .npmrc, or the `npm start` that we run under, may hold.
const INSTALL_FLAGS = [
  '--ignore-scripts',
  '--global=false',
  '--engine-strict=false',
  '--dry-run=false',
  '--no-audit',
  '--no-fund',
  '--no-bin-links',
];
const NETWORK_FLAGS = ['--prefer-offline', '--no-update-notifier', '--loglevel=error'];

function cachedPrefix(cache: string, name: string, version: string): string {
  return join(cache, 'packages', `${name.replace('/', '+')}@${version}`);
}

function versionIn(folder: string): unknown {
  try {
    return (JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { version?: unknown }).version;
  } catch {
    return undefined;
  }
}

/** The folder of a package that is installed beside us or in the cache. Fetches nothing. */
export function findPackage(cache: string, name: string, version: string): string | undefined {
  const beside = createRequire(import.meta.url).resolve.paths(name) ?? [];
  return [join(cachedPrefix(cache, name, version), 'node_modules'), ...beside]
    .map((modules) => join(modules, name))
    .find((folder) => versionIn(folder) === version);
}

/** Fetches with the user's own npm, so their registry, proxy and credentials apply. Call under the set-up lock. */
export class PackageSource {
  private probe: Promise<unknown> | undefined;

  constructor(
    private readonly cache: string,
    private readonly report: (line: string) => void,
  ) {}

  async get(name: string, version: string): Promise<string> {
    const found = findPackage(this.cache, name, version);
    if (found) return found;
    const spec = `${name}@${version}`;
    const prefix = cachedPrefix(this.cache, name, version);
    this.report(`Fetching ${spec} into ${this.cache}`);
    try {
      await this.install(spec, prefix);
    } catch (error) {
      throw new Error(`${spec} could not be fetched with npm (${messageOf(error)})`, { cause: error });
    }
    return join(prefix, 'node_modules', name);
  }

  private async install(spec: string, prefix: string): Promise<void> {
    const parent = join(this.cache, 'packages', 'partial');
    // An npm that outlived a killed set-up may still be writing to its own folder.
    await rm(parent, { recursive: true, force: true }).catch(() => undefined);
    const partial = join(parent, String(process.pid));
    await mkdir(partial, { recursive: true });
    await writeFile(join(partial, 'package.json'), '{ "private": true }\n');
    const npm = (args: string[], seconds: number): Promise<string> =>
      runProgram('npm', [...args, '--prefix', partial, ...NETWORK_FLAGS], { seconds, cwd: partial });

    // A download may take long, so one small request tells a closed network from a slow one.
    this.probe ??= npm(['view', spec, 'version', '--fetch-retries=0'], PROBE_SECONDS).catch((error: unknown) => {
      // A registry that lacks this package may have the next.
      if (!messageOf(error).includes('E404')) throw error;
    });
    await this.probe;
    await npm(['install', spec, ...INSTALL_FLAGS, '--fetch-retries=1'], INSTALL_SECONDS);
    await rm(prefix, { recursive: true, force: true });
    await rename(partial, prefix);
  }
}
