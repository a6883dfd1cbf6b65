import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const repository = fileURLToPath(new URL('../..', import.meta.url));

/** A file of the public test sets, with the `skip` option for a test that needs it. */
export function testData(name: string): { path: string; skip: string | false } {
  const path = resolve(repository, process.env.SHOAL_TEST_DATA ?? '../shared/data', name);
  return {
    path,
    skip: existsSync(path) ? false : `${name} is missing: set SHOAL_TEST_DATA to the folder that holds it`,
  };
}

/** `npm run test:full` runs the few tests that take minutes at their whole size. They are smaller otherwise. */
export const FULL_SIZE = process.env.SHOAL_TEST_SIZE === 'full';
