// Builds tap with the plugins that .taprc names. tap would do that in its first run, but would still give every test of
// that run the loaders of its default plugins, which cost each seconds of CPU.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, runStep } from './run-step.js';

const settings = readFileSync(join(root, '.taprc'), 'utf8');
const stamp = join(root, 'node_modules', '.shoal-taprc');

if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== settings) {
  runStep('Preparing the test runner', process.execPath, [join(root, 'node_modules', '.bin', 'tap'), 'build']);
  writeFileSync(stamp, settings);
}
