import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '@shoal/core';
import { FAISS_SOURCES } from '@shoal/vector';
import type { SetupContext } from '../context.js';
import { runProgram } from '../run-program.js';
import { VERSIONS } from './versions.js';

/** How the compiler finds one copy of faiss. */
export interface FaissLibrary {
  includes: string[];
  /** Arguments for the linker: faiss, then BLAS. */
  links: string[];
}

/** The folder beside the addon that it loads its own shared libraries from. */
export const LIBRARY_FOLDER = 'lib';

export const FLAGS = [
  ...[
    '-std=c++17',
    '-O3',
    '-w',
    '-pipe',
    '-shared',
    '-fPIC',
    '-fno-semantic-interposition',
    '-fopenmp',
    '-DNAPI_VERSION=8',
    '-DNAPI_CPP_EXCEPTIONS',
  ],
  // Our kernels come before faiss's own, and the first definition wins.
  '-Wl,--allow-multiple-definition',
  // Unlike a RUNPATH, an RPATH also serves the libraries that ours need.
  `-Wl,--disable-new-dtags,-rpath,$ORIGIN/${LIBRARY_FOLDER}`,
  // A missing symbol fails the self-test, not a later search. A thread that ends does not unload the code.
  '-Wl,-z,now,-z,nodelete',
];

export function sourceFiles(): string[] {
  return readdirSync(FAISS_SOURCES)
    .sort()
    .map((name) => join(FAISS_SOURCES, name));
}

/** `CXX` names one program, without arguments. */
function compiler(args: string[], seconds = 30): Promise<string> {
  return runProgram(process.env.CXX || 'c++', args, { seconds });
}

export async function checkCompiler(): Promise<void> {
  if (process.platform !== 'linux') throw new Error('Shoal compiles it only on Linux');
  await compiler(['--version']).catch((error: unknown) => {
    throw new Error(`there is no C++ compiler: ${messageOf(error)}`);
  });
}

/** A faiss that the compiler finds by itself, which includes through `CPATH` and `LIBRARY_PATH`. */
export async function systemFaiss(): Promise<FaissLibrary> {
  await compiler(['-x', 'c++', '-M', '-include', 'faiss/impl/IDSelector.h', '/dev/null']).catch(() => {
    throw new Error('faiss 1.7.3 or later is not installed');
  });
  const hasOpenblas = existsSync((await compiler(['-print-file-name=libopenblas.so'])).trim());
  return { includes: [], links: ['-lfaiss', ...(hasOpenblas ? ['-lopenblas'] : ['-llapack', '-lblas'])] };
}

async function nodeHeaders(context: SetupContext): Promise<string> {
  const beside = join(dirname(realpathSync(process.execPath)), '..', 'include', 'node');
  if (existsSync(join(beside, 'node_api.h'))) return beside;
  return join(await context.package('node-api-headers', VERSIONS['node-api-headers']), 'include');
}

export async function compileAddon(context: SetupContext, library: FaissLibrary, addon: string): Promise<void> {
  const includes = [
    join(await context.package('faiss-node', VERSIONS['faiss-node']), 'src'),
    await context.package('node-addon-api', VERSIONS['node-addon-api']),
    await nodeHeaders(context),
    ...library.includes,
  ];
  const sources = sourceFiles().filter((path) => path.endsWith('.cc'));
  context.report("Compiling faiss-node with Shoal's distance kernels");
  await compiler(
    [...FLAGS, ...includes.flatMap((path) => ['-I', path]), ...sources, ...library.links, '-o', addon],
    900,
  );
}
