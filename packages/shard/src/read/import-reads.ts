import type { Readers } from './shard-reads.js';

export const IMPORT_READS: Readers<'heldIds'> = {
  heldIds: (snapshot, ids) => ids.filter((id) => snapshot.serialOf(id) !== undefined),
};
