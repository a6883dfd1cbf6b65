#!/usr/bin/env node
import { existsSync, readFileSync } from 'node:fs';

/** @type {{ version: string }} */
const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
const workspace = new URL('../packages/cli/', import.meta.url);

if (existsSync(workspace) && !existsSync(new URL('dist/start.js', workspace))) {
  console.error('error: this clone is not built yet: run `npm run build`');
  process.exit(1);
}
const { main } = await import('@shoal/cli/main');
await main(version, process.argv.slice(2));
