import type { IndexSpec } from '@shoal/core';
import type { VectorSource } from '../types.js';
import { isCompressed, shapeOf } from './design.js';
import type { SavedIndex } from './index-file.js';

/** Extending an index rewrites its file, so the tail must be worth it: both this many vectors, and a share. */
const LEAST_TAIL = 1024;
/** A short tail is floats, which would soon outweigh the codes of a compressed index. */
const TAIL_SHARE = { compressed: 1 / 128, other: 1 / 32 };
const MOST_REMOVED = 1 / 4;
/** Centroids are trained again when the shard has grown by this factor, which at most doubles the work of building. */
const MOST_GROWTH = 2;

/** What an index needs, once its rows have followed the source's removals. */
export function upkeepOf(
  { design, rows, structure }: Pick<SavedIndex, 'design' | 'rows' | 'structure'>,
  spec: IndexSpec,
  { vectorCount }: VectorSource,
): 'none' | 'extend' | 'rebuild' {
  if (design.shape !== shapeOf(spec, structure.widens) || rows.removed > rows.count * MOST_REMOVED) return 'rebuild';
  const share = TAIL_SHARE[isCompressed(design.algorithm) ? 'compressed' : 'other'];
  if (vectorCount - rows.live <= Math.max(LEAST_TAIL, rows.count * share)) return 'none';
  return design.algorithm !== 'hnsw' && vectorCount > design.trainedFor * MOST_GROWTH ? 'rebuild' : 'extend';
}
