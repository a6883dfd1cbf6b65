import { floatsToBytes, localId, type EmbeddingReads, type GenerationReport } from '@shoal/core';
import { generationFor, generationsOf, planProgressOf, tablesOf, type Generation } from '../storage/generations.js';
import { VectorTable } from '../storage/vector-table.js';
import type { Readers } from './shard-reads.js';
import type { ShardSnapshot } from './shard-snapshot.js';

const FAILURES_SHOWN = 20;

function reportOf(snapshot: ShardSnapshot, state: Generation): GenerationReport {
  const { tables, at } = snapshot.parts;
  const { pending: queue, embeddings, failures } = tablesOf(tables, state);
  const { embedded, vectors, pending, unembeddable } = state === snapshot.parts.state ? snapshot.counts : state.counts;
  return {
    ...{ embedded, vectors, pending, unembeddable },
    generation: state.generation ?? 0,
    inherited: state.inherited ?? 0,
    head: queue.keys({ limit: 1 }, at).at(0),
    failures: failures.keys({ limit: FAILURES_SHOWN }, at).map((serial) => {
      const { key, lang } = tables.documents.require(serial, at);
      return { key, lang, reason: embeddings.require(serial, at).error ?? '' };
    }),
  };
}

/** One vector for a whole document. Chunks that cancel out leave the first to stand for it. */
function documentVector(table: VectorTable, serial: number): Uint8Array | undefined {
  const entry = table.entryOf(serial);
  const chunks = entry === undefined ? undefined : table.read(entry)?.vectors;
  if (!chunks) return undefined;
  const { dimensions } = table;
  const first = chunks.slice(0, dimensions);
  if (chunks.length === dimensions) return floatsToBytes(first);
  const sum = new Float64Array(dimensions);
  for (let start = 0; start < chunks.length; start += dimensions) {
    for (let d = 0; d < dimensions; d++) sum[d] += chunks[start + d];
  }
  const norm = Math.hypot(...sum);
  return floatsToBytes(norm > 0 ? Float32Array.from(sum, (x) => x / norm) : first);
}

export const EMBEDDING_READS: Readers<keyof EmbeddingReads> = {
  vectorReport(snapshot) {
    const { state } = snapshot.parts;
    return {
      documents: snapshot.documents,
      lastSerial: state.lastSerial,
      plan: planProgressOf(state),
      generations: generationsOf(state).map((generation) => reportOf(snapshot, generation)),
    };
  },

  sketches(snapshot, { ids, generation, content }, { checkpoint }) {
    const { tables, state, at } = snapshot.parts;
    const table = new VectorTable(tables, generationFor(state, generation), at);
    return ids.flatMap((id) => {
      checkpoint();
      const serial = snapshot.serialOf(id);
      if (serial === undefined) return [];
      const { key, lang, hash } = tables.documents.require(serial, at);
      return {
        ...{ id, key, lang, hash },
        embedded: table.entryOf(serial) !== undefined,
        vector: generation === undefined ? undefined : documentVector(table, serial),
        content: content ? snapshot.document(serial, true).content : undefined,
      };
    });
  },

  idsOfKey(snapshot, key, { checkpoint }) {
    const prefix = localId(key, '');
    const found = new Set<string>();
    const { views, storage } = snapshot.parts.index;
    for (const { segment } of views) {
      checkpoint();
      for (const id of segment.ids.startingWith(storage, prefix)) if (!id.includes('|', prefix.length)) found.add(id);
    }
    return [...found].filter((id) => snapshot.serialOf(id) !== undefined);
  },
};
