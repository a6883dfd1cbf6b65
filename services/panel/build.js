// Bundles the panel into dist/, every file of which the coordinator serves. `npm run typecheck` checks its types.
import { copyFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const here = import.meta.dirname;
const dist = join(here, 'dist');

rmSync(dist, { recursive: true, force: true });
const { metafile } = await build({
  absWorkingDir: here,
  entryPoints: [
    { in: 'src/main.tsx', out: 'panel' },
    { in: 'src/styles/index.css', out: 'panel' },
  ],
  outdir: dist,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome123', 'firefox120', 'safari17.5'],
  banner: { js: '/* The licences of the libraries in this file are in licences.txt, beside it. */' },
  metafile: true,
});
cpSync(join(here, 'static'), dist, { recursive: true });
copyFileSync(join(here, '../../samples/wiki.xml'), join(dist, 'sample.xml'));

const libraries = Object.keys(metafile.inputs).flatMap(
  (path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const licences = [...new Set(libraries)].map((library) => {
  const file = readdirSync(join(here, library)).find((name) => /^licen[cs]e/i.test(name));
  if (!file) throw new Error(`${library} has no licence file`);
  return `${library.split('node_modules/').at(-1)}\n\n${readFileSync(join(here, library, file), 'utf8')}`;
});
writeFileSync(join(dist, 'licences.txt'), licences.join('\n\n'));
