// Module hooks that take the types out of test files. Built code in dist/ loads as it is.
import { existsSync } from 'node:fs';
import { transform } from 'esbuild';

/** As in the sources, `./name.js` may stand for `./name.ts`. */
export function resolve(specifier, context, nextResolve) {
  const source = specifier.replace(/^(\..*)\.js$/, '$1.ts');
  const isSource = source !== specifier && context.parentURL?.endsWith('.ts');
  return nextResolve(isSource && existsSync(new URL(source, context.parentURL)) ? source : specifier, context);
}

export async function load(url, context, nextLoad) {
  if (!url.endsWith('.ts')) return nextLoad(url, context);
  const { source } = await nextLoad(url, { ...context, format: 'module' });
  const options = { loader: 'ts', target: 'node20', sourcefile: url, sourcemap: 'inline', sourcesContent: false };
  return { format: 'module', source: (await transform(source, options)).code };
}
