import { copyFile, mkdir, readdir, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { SetupContext } from '../context.js';
import { runProgram } from '../run-program.js';
import type { FaissLibrary } from './compile.js';

const OPENBLAS = 'libopenblas.so.0';

/** Each package that the addon needs at run time, and its library. Fortran needs libquadmath only on x86. */
const RUNTIME = new Map([
  ['libopenblas0-pthread', OPENBLAS],
  ['libgfortran5', 'libgfortran.so.5'],
  ...(process.arch === 'x64' ? [['libquadmath0', 'libquadmath.so.0'] as const] : []),
]);

// The system's hooks write outside our folders, and only a file can clear them.
const APT_CONFIG = `
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
Acquire::Languages "none";
Acquire::Retries "1";
Acquire::http::Timeout "20";
`;

/** Uses the system's sources, keys and proxy, but lists and a cache of its own, so it needs no root. */
async function download(packages: string[], folder: string): Promise<string[]> {
  const [lists, cache, config] = ['lists', 'cache', 'apt.conf'].map((name) => join(folder, name));
  await mkdir(join(lists, 'partial'), { recursive: true });
  await mkdir(join(cache, 'archives', 'partial'), { recursive: true });
  await writeFile(config, APT_CONFIG);
  const options = ['-qq', '-c', config, '-o', `Dir::State::Lists=${lists}`, '-o', `Dir::Cache=${cache}`];
  const aptGet = (args: string[]): Promise<string> =>
    runProgram('apt-get', [...options, ...args], { seconds: 600, cwd: folder });
  // One broken source fails the update, though the others may have all that we need.
  const updateFailure = await aptGet(['update']).then(
    () => undefined,
    (error: unknown) => error,
  );
  await aptGet(['download', ...packages]).catch((error: unknown) => {
    throw updateFailure ?? error;
  });
  return (await readdir(folder)).filter((name) => name.endsWith('.deb')).map((name) => join(folder, name));
}

/** Fetches packages into `scratch`, and resolves to the folder that they are unpacked in. */
export async function unpackDebianPackages(packages: string[], scratch: string): Promise<string> {
  const root = join(scratch, 'root');
  for (const archive of await download(packages, scratch)) {
    await runProgram('dpkg-deb', ['--extract', archive, root], { seconds: 120 });
  }
  return root;
}

/** Unpacks Debian's faiss into `scratch`, and copies the shared libraries that it needs into `libraries`. */
export async function debianFaiss(context: SetupContext, scratch: string, libraries: string): Promise<FaissLibrary> {
  await runProgram('apt-get', ['--version'], { seconds: 30 });
  context.report("Fetching Debian's faiss and OpenBLAS packages into the cache");
  const root = await unpackDebianPackages(['libfaiss-dev', ...RUNTIME.keys()], scratch);
  const files = await readdir(root, { recursive: true });
  const find = (name: string): string => {
    const file = files.find((path) => basename(path) === name);
    if (!file) throw new Error(`the packages hold no ${name}`);
    return join(root, file);
  };
  await mkdir(libraries, { recursive: true });
  for (const name of RUNTIME.values()) await copyFile(find(name), join(libraries, name));
  return { includes: [join(root, 'usr', 'include')], links: [find('libfaiss.a'), join(libraries, OPENBLAS)] };
}
