import { floatsToBytes, type Embedding } from '@shoal/core';
import type { ShardState, StoredEmbedding } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { REMOVALS_KEPT, VectorTable, packVectors } from '../storage/vector-table.js';

const NOTHING = new Uint8Array(0);

/** What one transaction does to a shard's vectors and its embedding queue. */
export class VectorChanges {
  private readonly tables: Tables;
  private readonly state: ShardState;

  constructor(tables: Tables, state: ShardState) {
    this.tables = tables;
    this.state = state;
  }

  fits(vectors: Uint8Array, chunks: number): boolean {
    return this.state.dimensions === 0 || vectors.length === 4 * chunks * this.state.dimensions;
  }

  enqueue(serial: number): void {
    this.tables.pending.putBytes(serial, NOTHING);
    this.state.counts.pending++;
  }

  storeOwn(serial: number, vector: Uint8Array): void {
    this.store(serial, { chunks: 1 }, vector);
  }

  /** Ignores an embedding whose document has been replaced or deleted since. */
  storeEmbedding(model: string, embedding: Embedding): void {
    const { serial } = embedding;
    if (!this.dequeue(serial)) return;
    if ('error' in embedding) return this.store(serial, { chunks: 0, model, error: embedding.error }, NOTHING);
    const { spans, vectors } = embedding;
    const chunks = spans.length / 2;
    if (this.fits(vectors, chunks)) return this.store(serial, { chunks, model, spans }, vectors);
    const error = `${model} does not give vectors of ${this.state.dimensions} dimensions`;
    this.store(serial, { chunks: 0, model, error }, NOTHING);
  }

  /** Gives a new version the model's vectors of an old one with the same content. False when that had none. */
  carryOver(from: number, to: number): boolean {
    const embedding = this.tables.embeddings.get(from, {});
    if (embedding?.model === undefined || embedding.entry === undefined) return false;
    const stored = new VectorTable(this.tables, this.state, {}).read(embedding.entry);
    if (stored) this.store(to, embedding, floatsToBytes(stored.vectors));
    return stored !== undefined;
  }

  /** Gives a document's new serial whatever its old one has: vectors, an error, or a place in the queue. */
  copy(from: number, to: number): void {
    if (this.tables.pending.bytes(from, {})) return this.enqueue(to);
    const embedding = this.tables.embeddings.get(from, {});
    if (!embedding) return;
    const { entry } = embedding;
    const stored = entry === undefined ? undefined : new VectorTable(this.tables, this.state, {}).read(entry);
    if (stored || entry === undefined) this.store(to, embedding, stored ? floatsToBytes(stored.vectors) : NOTHING);
  }

  remove(serial: number): void {
    const { tables, state } = this;
    if (this.dequeue(serial)) return;
    const embedding = tables.embeddings.get(serial, {});
    if (!embedding) return;
    tables.embeddings.remove(serial);
    this.count(embedding, -1);
    if (embedding.entry === undefined) return;
    tables.vectors.remove(embedding.entry);
    tables.vectorRemovals.put(++state.lastVectorRemoval, embedding.entry);
    if (state.lastVectorRemoval > REMOVALS_KEPT) tables.vectorRemovals.remove(state.lastVectorRemoval - REMOVALS_KEPT);
  }

  private dequeue(serial: number): boolean {
    const waited = this.tables.pending.remove(serial);
    if (waited) this.state.counts.pending--;
    return waited;
  }

  private store(serial: number, embedding: StoredEmbedding, vectors: Uint8Array): void {
    const { tables, state } = this;
    const entry = embedding.chunks > 0 ? ++state.lastVectorEntry : undefined;
    if (entry !== undefined) {
      state.dimensions = vectors.length / 4 / embedding.chunks;
      tables.vectors.putBytes(entry, packVectors(serial, vectors));
    }
    tables.embeddings.put(serial, { ...embedding, entry });
    this.count(embedding, 1);
  }

  private count({ chunks, error }: StoredEmbedding, step: 1 | -1): void {
    const { counts } = this.state;
    counts.vectors += step * chunks;
    if (chunks > 0) counts.embedded += step;
    if (error !== undefined) counts.unembeddable += step;
  }
}
