import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '@shoal/core';
import type { SetupContext } from '../context.js';
import { runProgram } from '../run-program.js';
import { checkCompiler, compileAddon, FLAGS, LIBRARY_FOLDER, sourceFiles, systemFaiss } from './compile.js';
import { debianFaiss } from './debian.js';
import { fetchPrebuilt } from './prebuilt.js';
import { VERSIONS } from './versions.js';

const ADDON = 'faiss-node.node';
const OS_RELEASE = '/etc/os-release';
const SELF_TEST = `import(process.argv[1]).then(({ selfTestFaiss }) => selfTestFaiss(process.argv[2]));`;

interface Route {
  name: string;
  /** Puts the addon, and all that it needs at run time, into `folder`. */
  make(context: SetupContext, scratch: string, folder: string): Promise<void>;
  /** What the user loses by this route. */
  drawback?: string;
}

const ROUTES: Route[] = [
  {
    name: "the system's faiss",
    async make(context, _scratch, folder) {
      await checkCompiler();
      await compileAddon(context, await systemFaiss(), join(folder, ADDON));
    },
  },
  {
    name: "Debian's packages",
    async make(context, scratch, folder) {
      await checkCompiler();
      await compileAddon(
        context,
        await debianFaiss(context, scratch, join(folder, LIBRARY_FOLDER)),
        join(folder, ADDON),
      );
    },
  },
  {
    name: "faiss-node's prebuilt binary",
    make: fetchPrebuilt,
    drawback: "It lacks Shoal's distance kernels, and is slower. With a C++ compiler and faiss installed, delete",
  },
];

/** Node's version is not part of it: an addon of Node-API loads in every later one. */
function addonFolder(context: SetupContext): string {
  const key = createHash('sha256').update(JSON.stringify([VERSIONS, FLAGS]));
  for (const path of [...sourceFiles(), OS_RELEASE]) if (existsSync(path)) key.update(readFileSync(path));
  const name = [VERSIONS['faiss-node'], process.platform, process.arch, key.digest('hex').slice(0, 16)].join('-');
  return resolve(context.cache, 'faiss', name);
}

/** In a process of its own, since an addon that does not suit the machine may crash rather than throw. */
export async function testFaiss(addon: string): Promise<void> {
  const vector = pathToFileURL(createRequire(import.meta.url).resolve('@shoal/vector')).href;
  await runProgram(process.execPath, ['-e', SELF_TEST, vector, addon], { seconds: 60 });
}

/** An addon that has passed its self-test. Builds nothing. */
export function findFaiss(context: SetupContext): string | undefined {
  const addon = join(addonFolder(context), ADDON);
  return existsSync(addon) ? addon : undefined;
}

/** The folder appears only when it is complete and tested. */
async function install(route: Route, context: SetupContext, target: string): Promise<void> {
  const partial = resolve(context.cache, 'faiss', 'partial');
  const clear = (): Promise<void> => rm(partial, { recursive: true, force: true, maxRetries: 3 });
  await clear();
  await mkdir(partial, { recursive: true });
  try {
    // A compiler that outlived a killed set-up may still write to the names that it was given.
    const scratch = await mkdtemp(join(partial, 'scratch-'));
    const folder = `${scratch}-addon`;
    await mkdir(folder);
    await route.make(context, scratch, folder);
    await testFaiss(join(folder, ADDON)).catch((error: unknown) => {
      throw new Error(`its self-test failed: ${messageOf(error)}`);
    });
    await rm(target, { recursive: true, force: true });
    await rename(folder, target);
  } finally {
    await clear();
  }
}

/** The path of a self-tested addon, from the first route that works. Call under the set-up lock. */
export async function prepareFaiss(context: SetupContext): Promise<string> {
  const found = findFaiss(context);
  if (found) return found;
  const target = addonFolder(context);
  const failures: string[] = [];
  for (const route of ROUTES) {
    try {
      await install(route, context, target);
    } catch (error) {
      failures.push(`${route.name} (${messageOf(error)})`);
      continue;
    }
    const drawback = route.drawback ? `. ${route.drawback} ${target} and run \`shoal setup\`` : '';
    context.report(`faiss is ready, from ${route.name}${drawback}`);
    return join(target, ADDON);
  }
  throw new Error(
    `faiss is missing, so hnsw, ivf, pq and opq searches run flat. Tried ${failures.join('; ')}. Install a C++ compiler and faiss ` +
      '1.7.3 or later (on Debian and Ubuntu: `apt-get install g++ libfaiss-dev`), then run `shoal setup`',
  );
}
