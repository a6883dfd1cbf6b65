// Installs the lock file's packages unless they are there. It runs on a fresh clone, so it uses nothing but Node.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, runStep } from './run-step.js';

/**
 * @param {string} lockFile
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
function packagesIn(lockFile) {
  return JSON.parse(readFileSync(join(root, lockFile), 'utf8')).packages;
}

/**
 * npm writes its own record when an install is complete, so one that the user ran counts too.
 *
 * @returns {boolean}
 */
function isInstalled() {
  const record = 'node_modules/.package-lock.json';
  if (!existsSync(join(root, record))) return false;
  const installed = packagesIn(record);
  return Object.entries(packagesIn('package-lock.json')).every(([path, { version, optional }]) => {
    if (!path.includes('node_modules/')) return true;
    return installed[path] ? installed[path].version === version && existsSync(join(root, path)) : optional;
  });
}

if (!isInstalled()) {
  // No package needs its install script. The other flags undo NODE_ENV=production and the settings of an outer npm.
  const flags = ['--ignore-scripts', '--include=dev', '--include=optional', '--global=false', '--dry-run=false'];
  runStep('Installing packages', 'npm', ['ci', ...flags, '--no-audit', '--no-fund']);
}
