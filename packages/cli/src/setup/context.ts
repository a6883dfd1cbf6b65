import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { PackageSource } from './packages.js';

/** What the set-up of one native part works with. */
export interface SetupContext {
  /** Per user, under XDG_CACHE_HOME. Set-up writes nowhere else. */
  cache: string;
  /** Tells the user of a step that takes a while. */
  report(line: string): void;
  /**
   * The folder of an npm package at this exact version: installed beside us, or fetched without scripts into the
   * cache, with the packages that it needs to load.
   */
  package(name: string, version: string): Promise<string>;
}

export function cacheFolder(environment = process.env): string {
  const base = environment.XDG_CACHE_HOME;
  // The XDG specification has a relative path ignored.
  return join(base && isAbsolute(base) ? base : join(homedir(), '.cache'), 'shoal');
}

export function createSetupContext(report: (line: string) => void, cache = cacheFolder()): SetupContext {
  const source = new PackageSource(cache, report);
  return { cache, report, package: (name, version) => source.get(name, version) };
}
