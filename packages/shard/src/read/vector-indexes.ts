import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { IndexParameters, IndexSpec, IndexState } from '@shoal/core';
import { buildIndex, type BuildOptions, type VectorSource } from '@shoal/vector';
import { ShardStore } from '../storage/shard-store.js';
import { VectorTable } from '../storage/vector-table.js';
import type { ShardSnapshot } from './shard-snapshot.js';

export const INDEX_FOLDER = 'indexes';
/** Holds the files of the first format, which nothing reads. */
const FORMER_FOLDER = 'graphs';

function sourceOf({ parts: { tables, state, at } }: ShardSnapshot): VectorSource {
  return new VectorTable(tables, state, at);
}

/** Builds or updates an index, off the search thread. The shard's reader picks it up by itself. */
export async function buildShardIndex(
  folder: string,
  spec: IndexSpec,
  options: Pick<BuildOptions, 'faiss' | 'cancelled'>,
): Promise<void> {
  const store = new ShardStore(folder);
  const withSource = <T>(use: (source: VectorSource) => T): T =>
    store.read((at) => use(new VectorTable(store.tables, store.state(at), at)));
  try {
    rmSync(join(folder, FORMER_FOLDER), { recursive: true, force: true });
    buildIndex(spec, { ...options, folder: join(folder, INDEX_FOLDER), withSource });
  } finally {
    await store.close();
  }
}

/** Has the index loaded in the background, and says whether it needs a build. Only on the newest snapshot. */
export function prepareShardIndex(snapshot: ShardSnapshot, spec: IndexSpec, failure: string | undefined): boolean {
  return snapshot.parts.vectors.prepare(sourceOf(snapshot), spec, failure);
}

export function vectorIndexStates(snapshot: ShardSnapshot, parameters: IndexParameters): IndexState[] {
  return snapshot.parts.vectors.states(sourceOf(snapshot), parameters);
}
