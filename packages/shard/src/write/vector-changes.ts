import type { Embedding } from '@shoal/core';
import { findGeneration, generationsOf } from '../storage/generations.js';
import type { ShardState } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { inherit, noteIfReady } from './generation-changes.js';
import { GenerationWriter, NO_VECTORS } from './generation-writer.js';

/** What changes to documents do to a shard's vectors and its embedding queue, in each generation that it has. */
export class VectorChanges {
  private readonly tables: Tables;
  private readonly state: ShardState;

  constructor(tables: Tables, state: ShardState) {
    this.tables = tables;
    this.state = state;
  }

  /** The current generation's first. A record earlier in the transaction may have changed them. */
  private get writers(): GenerationWriter[] {
    return generationsOf(this.state).map((generation) => new GenerationWriter(this.tables, generation));
  }

  /** Whether a caller's own vectors can be stored. During a change of model none can, since nothing says whose it is. */
  fits(vectors: Uint8Array, chunks: number): boolean {
    return this.state.incoming?.keepsOwn !== false && this.writers.every((writer) => writer.fits(vectors, chunks));
  }

  /** Takes the shard's last serial. */
  enqueue(serial: number): void {
    const { tables, state } = this;
    new GenerationWriter(tables, state).enqueueNewest(serial);
    const incoming = state.incoming && new GenerationWriter(tables, state.incoming);
    if (incoming && !incoming.has(serial)) incoming.enqueue(serial);
  }

  storeOwn(serial: number, vector: Uint8Array): void {
    for (const writer of this.writers) writer.store(serial, { chunks: 1 }, vector);
  }

  /** Ignores an embedding whose document has been replaced or deleted since, or whose generation has been dropped. */
  storeEmbedding(model: string, embedding: Embedding): void {
    const { tables, state } = this;
    const { serial } = embedding;
    const generation = findGeneration(state, embedding.generation ?? 0);
    const writer = generation && new GenerationWriter(tables, generation);
    if (!writer?.dequeue(serial)) return;
    if ('error' in embedding) {
      writer.store(serial, { chunks: 0, model, error: embedding.error }, NO_VECTORS);
    } else {
      const { spans, vectors } = embedding;
      const chunks = spans.length / 2;
      const error = `${model} does not give vectors of ${generation?.dimensions} dimensions`;
      if (writer.fits(vectors, chunks)) writer.store(serial, { chunks, model, spans }, vectors);
      else writer.store(serial, { chunks: 0, model, error }, NO_VECTORS);
    }
    noteIfReady(tables, state);
  }

  /** Gives a new version the model's vectors of an old one with the same content. False when that had none. */
  carryOver(from: number, to: number): boolean {
    const { writers } = this;
    const carried = writers.map((writer) => {
      const embedding = writer.embeddingOf(from);
      if (embedding?.model === undefined || embedding.entry === undefined) return false;
      writer.store(to, embedding, writer.vectorsOf(embedding));
      return true;
    });
    if (carried[0] && carried.at(1) === false) writers[1].enqueue(to);
    return carried[0];
  }

  /** Gives a document's new serial whatever its old one has: vectors, an error, or a place in the queue. */
  copy(from: number, to: number): void {
    const { tables, state } = this;
    const { incoming } = state;
    if (incoming && from >= incoming.unlisted.first && from <= incoming.unlisted.last) {
      inherit(tables, state, incoming, from);
    }
    for (const writer of this.writers) {
      const embedding = writer.embeddingOf(from);
      if (embedding) writer.store(to, embedding, writer.vectorsOf(embedding));
      else if (writer.isPending(from)) writer.enqueue(to);
    }
  }

  remove(serial: number): void {
    for (const writer of this.writers) writer.remove(serial);
  }
}
