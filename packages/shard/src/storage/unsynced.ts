import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const MARK = 'unsynced';

/**
 * Has every thread open a shard without syncing it. Call it before the first does. A crash of the machine may leave such
 * files torn, so only the process that wrote them may read them.
 */
export function markUnsynced(folder: string): void {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, MARK), '');
}

export function isUnsynced(folder: string): boolean {
  return existsSync(join(folder, MARK));
}
