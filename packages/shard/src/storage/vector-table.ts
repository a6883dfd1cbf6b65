import type { VectorEntry, VectorSource } from '@shoal/vector';
import { tablesOf, type Generation, type GenerationTables } from './generations.js';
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

/** For an entry that another table says is there. */
export function readEntry(table: GenerationTables['vectors'], entry: number, at: ReadAt): VectorEntry {
  return unpack(entry, table.requireBytes(entry, at));
}

/** One generation of a shard's vectors in one snapshot. Given the shard's state, that is the current one. */
export class VectorTable implements VectorSource {
  readonly generation: number;
  readonly dimensions: number;
  readonly vectorCount: number;
  readonly lastEntry: number;
  readonly lastRemoval: number;
  private readonly tables: GenerationTables;
  private readonly at: ReadAt;

  constructor(tables: Tables, state: Generation, at: ReadAt) {
    this.generation = state.generation ?? 0;
    this.dimensions = state.dimensions;
    this.vectorCount = state.counts.vectors;
    this.lastEntry = state.lastVectorEntry;
    this.lastRemoval = state.lastVectorRemoval;
    this.tables = tablesOf(tables, state);
    this.at = at;
  }

  *entriesAfter(entry: number): Iterable<VectorEntry> {
    for (let last = entry; last < this.lastEntry;) {
      const entries = this.tables.vectors.keys({ start: last + 1, limit: KEYS_AT_ONCE }, this.at);
      for (last of entries) yield readEntry(this.tables.vectors, last, this.at);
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
    return Array.from({ length: missed }, (_, i) => this.tables.removals.require(removal + 1 + i, this.at));
  }

  /** A copy of the vector that a caller stored with the document. */
  ownVector(owner: number): Float32Array | undefined {
    const { entry, model } = this.tables.embeddings.get(owner, this.at) ?? {};
    if (entry === undefined || model !== undefined) return undefined;
    return readEntry(this.tables.vectors, entry, this.at).vectors.slice();
  }

  /** Where a chunk starts and ends in the content. A caller's own vector has no such place. */
  spanOf(owner: number, chunk: number): [number, number] | undefined {
    const spans = this.tables.embeddings.get(owner, this.at)?.spans;
    return spans && [spans[2 * chunk], spans[2 * chunk + 1]];
  }
}

function unpack(entry: number, value: Buffer): VectorEntry {
  // A very large value is a view of LMDB's own page, which need not be aligned.
  const aligned = value.byteOffset % 4 === 0 ? value : new Uint8Array(value);
  const vectors = new Float32Array(aligned.buffer, aligned.byteOffset + OWNER_BYTES, (value.length - OWNER_BYTES) / 4);
  return { entry, owner: value.readDoubleLE(0), vectors };
}
