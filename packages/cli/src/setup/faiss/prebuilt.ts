import { copyFile, cp, readdir, realpath } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { SetupContext } from '../context.js';
import { runProgram } from '../run-program.js';
import { VERSIONS } from './versions.js';

// prebuild-install keeps its download in npm's cache, unless it is given another.
const INSTALL = `process.env.npm_config_cache = process.cwd(); require(process.argv[1]);`;

/**
 * Fetches faiss-node's own binary, and the libraries packed beside it, into `folder`. This is the first half of its
 * install script, run on a copy of its manifest so that the package stays as it is.
 */
export async function fetchPrebuilt(context: SetupContext, scratch: string, folder: string): Promise<void> {
  const manifest = await realpath(join(await context.package('faiss-node', VERSIONS['faiss-node']), 'package.json'));
  const installer = createRequire(manifest).resolve('prebuild-install/bin.js');
  await copyFile(manifest, join(scratch, 'package.json'));
  context.report("Fetching faiss-node's prebuilt binary");
  await runProgram(process.execPath, ['-e', INSTALL, installer, '--runtime', 'napi'], { seconds: 300, cwd: scratch });
  const addon = (await readdir(scratch, { recursive: true })).find((path) => path.endsWith('.node'));
  if (!addon) throw new Error('its archive holds no addon');
  await cp(dirname(join(scratch, addon)), folder, { recursive: true, verbatimSymlinks: true });
}
