import { floatsToBytes } from '@shoal/core';
import { tablesOf, type Generation, type GenerationTables } from '../storage/generations.js';
import type { StoredEmbedding } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { REMOVALS_KEPT, packVectors, readEntry } from '../storage/vector-table.js';

export const NO_VECTORS = new Uint8Array(0);

/** Changes one generation's tables, and keeps its counts true. A document is in its queue or its embeddings, or neither. */
export class GenerationWriter {
  private readonly tables: GenerationTables;
  private readonly state: Generation;

  constructor(tables: Tables, generation: Generation) {
    this.tables = tablesOf(tables, generation);
    this.state = generation;
  }

  /** The serial that has waited longest, or Infinity. */
  get head(): number {
    return this.tables.pending.keys({ limit: 1 }, {}).at(0) ?? Infinity;
  }

  fits(vectors: Uint8Array, chunks: number): boolean {
    return this.state.dimensions === 0 || vectors.length === 4 * chunks * this.state.dimensions;
  }

  isPending(serial: number): boolean {
    return this.tables.pending.bytes(serial, {}) !== undefined;
  }

  embeddingOf(serial: number): StoredEmbedding | undefined {
    return this.tables.embeddings.get(serial, {});
  }

  has(serial: number): boolean {
    return this.isPending(serial) || this.tables.embeddings.bytes(serial, {}) !== undefined;
  }

  /** Valid until the next read. */
  vectorsOf({ entry }: StoredEmbedding): Uint8Array {
    return entry === undefined ? NO_VECTORS : floatsToBytes(readEntry(this.tables.vectors, entry, {}).vectors);
  }

  enqueue(serial: number): void {
    this.tables.pending.putBytes(serial, NO_VECTORS);
    this.state.counts.pending++;
  }

  /** For the shard's last serial, which goes at the end of the queue's table, and so leaves its pages full. */
  enqueueNewest(serial: number): void {
    this.tables.pending.appendBytes(serial, NO_VECTORS);
    this.state.counts.pending++;
  }

  /** False when it was not waiting. */
  dequeue(serial: number): boolean {
    const waited = this.tables.pending.remove(serial);
    if (waited) this.state.counts.pending--;
    return waited;
  }

  store(serial: number, embedding: StoredEmbedding, vectors: Uint8Array): void {
    const { tables, state } = this;
    const entry = embedding.chunks > 0 ? ++state.lastVectorEntry : undefined;
    if (entry !== undefined) {
      state.dimensions = vectors.length / 4 / embedding.chunks;
      tables.vectors.putBytes(entry, packVectors(serial, vectors));
    }
    tables.embeddings.put(serial, { ...embedding, entry });
    if (embedding.error !== undefined) tables.failures.putBytes(serial, NO_VECTORS);
    this.count(embedding, 1);
  }

  remove(serial: number): void {
    const { tables, state } = this;
    if (this.dequeue(serial)) return;
    const embedding = this.embeddingOf(serial);
    if (!embedding) return;
    tables.embeddings.remove(serial);
    if (embedding.error !== undefined) tables.failures.remove(serial);
    this.count(embedding, -1);
    if (embedding.entry === undefined) return;
    tables.vectors.remove(embedding.entry);
    tables.removals.put(++state.lastVectorRemoval, embedding.entry);
    if (state.lastVectorRemoval > REMOVALS_KEPT) tables.removals.remove(state.lastVectorRemoval - REMOVALS_KEPT);
  }

  /** Empties its tables, for another generation. Its state is then of no use. */
  discard(): void {
    const { pending, embeddings, vectors, removals, failures } = this.tables;
    for (const table of [pending, embeddings, vectors, removals, failures]) table.clear();
  }

  private count({ chunks, error }: StoredEmbedding, step: 1 | -1): void {
    const { counts } = this.state;
    counts.vectors += step * chunks;
    if (chunks > 0) counts.embedded += step;
    if (error !== undefined) counts.unembeddable += step;
  }
}
