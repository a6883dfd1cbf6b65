// Installs if need be, and builds the workspaces that have changed.
import { join } from 'node:path';
import { root, runStep } from './run-step.js';

// npm 10 runs `prepare` for `npm pack --ignore-scripts` all the same.
const unwanted = process.env.npm_lifecycle_event === 'prepare' && process.env.npm_config_ignore_scripts === 'true';

if (!unwanted) {
  await import('./install.js');
  const turbo = join(root, 'node_modules', 'turbo', 'bin', 'turbo');
  runStep('Building', process.execPath, [turbo, 'run', 'build', '--cache=local:rw', '--concurrency=100%'], {
    TURBO_TELEMETRY_DISABLED: '1',
    TURBO_NO_UPDATE_NOTIFIER: '1',
  });
}
