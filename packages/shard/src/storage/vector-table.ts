import type { VectorEntry, VectorSource } from '@shoal/vector';
import type { ShardState } from './records.js';
import type { Tables } from './shard-store.js';
import type { ReadAt } from './table.js';

const OWNER_BYTES = 8;
const KEYS_AT_ONCE = 1024;
/** An index that has missed more removals than this compares itself with the table instead. */
export const REMOVALS_KEPT = 65536;

export function packVectors(owner: number, vectors: Uint8Array): Buffer {
  const value = Buffer.allocUnsafe(OWNER_BYTES + vectors.length);
  value.writeDoubleLE(owner);
  value.set(vectors, OWNER_BYTES);
  return value;
}

/** A shard's vectors in one snapshot, as the vector indexes see them. */
export class VectorTable implements VectorSource {
  readonly dimensions: number;
  readonly vectorCount: number;
  readonly lastEntry: number;
  readonly lastRemoval: number;
  private readonly tables: Tables;
  private readonly at: ReadAt;

  constructor(tables: Tables, state: ShardState, at: ReadAt) {
    this.dimensions = state.dimensions;
    this.vectorCount = state.counts.vectors;
    this.lastEntry = state.lastVectorEntry;
    this.lastRemoval = state.lastVectorRemoval;
    this.tables = tables;
    this.at = at;
  }

  *entriesAfter(entry: number): Iterable<VectorEntry> {
    for (let last = entry; last < this.lastEntry;) {
      const entries = this.tables.vectors.keys({ start: last + 1, limit: KEYS_AT_ONCE }, this.at);
      for (last of entries) yield unpack(last, this.tables.vectors.requireBytes(last, this.at));
      if (entries.length < KEYS_AT_ONCE) return;
    }
  }

  read(entry: number): VectorEntry | undefined {
    const value = this.tables.vectors.bytes(entry, this.at);
    return value && unpack(entry, value);
  }

  entryOf(owner: number): number | undefined {
    return this.tables.embeddings.get(owner, this.at)?.entry;
  }

  removalsAfter(removal: number): Iterable<number> | undefined {
    const missed = this.lastRemoval - removal;
    if (missed > REMOVALS_KEPT) return undefined;
    return Array.from({ length: missed }, (_, i) => this.tables.vectorRemovals.require(removal + 1 + i, this.at));
  }
}

function unpack(entry: number, value: Buffer): VectorEntry {
  // A very large value is a view of LMDB's own page, which need not be aligned.
  const aligned = value.byteOffset % 4 === 0 ? value : new Uint8Array(value);
  const vectors = new Float32Array(aligned.buffer, aligned.byteOffset + OWNER_BYTES, (value.length - OWNER_BYTES) / 4);
  return { entry, owner: value.readDoubleLE(0), vectors };
}
