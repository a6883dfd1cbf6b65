// Joins the workspaces' compiled modules into a few files in dist/bundle/, which is what the `shoal` command runs. Node
// spends about a millisecond on each module, in every process and thread. Libraries stay outside, and nothing is minified.
// Rollup keeps top-level `const`, which V8 folds into hot loops; esbuild would turn it into `var`.
import { readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { rollup } from 'rollup';

const dist = join(import.meta.dirname, 'dist');

/** These are CommonJS inside. To `import` one, Node first scans its source for exports, which costs more than running it. */
const REQUIRED = new Set([
  '@bokuweb/zstd-wasm',
  '@fastify/multipart',
  'commander',
  'fastify',
  'ipaddr.js',
  'lmdb',
  'msgpackr',
  'nats',
  'pino',
  'piscina',
  'prom-client',
  'snowball-stemmers',
  'yaml',
]);

/** How the sources name the first module of a thread or a process. */
const PROGRAM = /new URL\('(\.[^']+\.js)', import\.meta\.url\)/g;

const pathOf = (specifier) => fileURLToPath(import.meta.resolve(specifier));
const workspaceOf = (path) => path.slice(0, path.lastIndexOf('/dist/'));

/** After its last module, such as worker-search-thread.js, so that a stack trace says where it is. */
function chunkFileName({ moduleIds }) {
  const last = moduleIds.findLast((id) => !id.startsWith('\0'));
  return last ? `bundle/${basename(workspaceOf(last))}-${basename(last)}` : 'bundle/[name].js';
}

/** @type {import('rollup').Plugin} */
const requiredLibraries = {
  name: 'required-libraries',
  resolveId: (specifier) => (REQUIRED.has(specifier) ? { id: `\0${specifier}`, syntheticNamedExports: true } : null),
  load: (id) =>
    id.startsWith('\0')
      ? `import { createRequire } from 'node:module'; export default createRequire(import.meta.url)('${id.slice(1)}');`
      : null,
};

/** @type {import('rollup').Plugin} */
const workspaces = {
  name: 'workspaces',
  resolveId(specifier) {
    if (specifier.startsWith('@shoal/')) return pathOf(specifier);
    return /^[./]/.test(specifier) ? null : false;
  },
  load: (id) => ({ code: readFileSync(id, 'utf8'), map: readFileSync(`${id}.map`, 'utf8') }),

  /** Threads and child processes start from the bundle too. */
  transform(code, id) {
    const bundled = (_, path) => {
      const chunk = this.emitFile({ type: 'chunk', id: join(dirname(id), path), preserveSignature: 'strict' });
      return `new URL(import.meta.ROLLUP_FILE_URL_${chunk})`;
    };
    return { code: code.replace(PROGRAM, bundled), map: null };
  },

  /** Any other `import.meta.url` keeps naming the compiled module, so that the files around it are found. */
  resolveImportMeta(property, { moduleId }) {
    if (moduleId.startsWith('\0')) return null;
    if (property !== 'url') this.error(`${moduleId} uses import.meta.${property}: use import.meta.url`);
    const { name } = JSON.parse(readFileSync(join(workspaceOf(moduleId), 'package.json'), 'utf8'));
    return `new URL('${relative(dirname(pathOf(name)), moduleId)}', import.meta.resolve('${name}')).href`;
  },
};

rmSync(join(dist, 'bundle'), { recursive: true, force: true });
const bundle = await rollup({
  input: { start: join(dist, 'main.js') },
  plugins: [requiredLibraries, workspaces],
  // A module is left out where none of its exports is used, so a workspace's index brings only what is asked of it.
  treeshake: { moduleSideEffects: false },
  onwarn({ code, message }) {
    if (code !== 'CIRCULAR_DEPENDENCY') throw new Error(message);
  },
});
await bundle.write({
  dir: dist,
  chunkFileNames: chunkFileName,
  generatedCode: 'es2015',
  hoistTransitiveImports: false,
  minifyInternalExports: false,
  sourcemap: true,
  sourcemapExcludeSources: true,
});
await bundle.close();
