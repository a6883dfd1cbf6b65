import type { LentContents } from '@shoal/core';
import { ContentsNeeded } from '@shoal/shard';
import type { Snapshots } from './held-snapshots.js';

/** What a thread answers when it cannot go on without the texts of some objects. */
export interface Needs {
  needs: string[];
}

/** Runs work on snapshots that have these texts at hand meanwhile. */
export function lending<T>(snapshots: Snapshots, lent: LentContents, work: () => T): T | Needs {
  try {
    for (const { parts } of snapshots.values()) parts.contents.lend(lent);
    return work();
  } catch (error) {
    if (error instanceof ContentsNeeded) return { needs: error.needs };
    throw error;
  } finally {
    for (const { parts } of snapshots.values()) parts.contents.lend([]);
  }
}
