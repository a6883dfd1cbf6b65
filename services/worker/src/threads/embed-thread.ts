import { chunkMarkdown } from '@shoal/analysis';
import { ShoalError, floatsToBytes, hasCode, messageOf, type Embedding, type NativeParts } from '@shoal/core';
import { loadLocalModel, yieldThisThread, type LocalModel } from '@shoal/embed';
import type { PendingDocument } from '@shoal/shard';
import { workerData } from 'piscina';
import { answerCalls } from './thread.js';

export interface EmbedSetting {
  native: NativeParts;
  threads: number;
}

/** Chunks between two looks at whether the worker is stopping. */
const CHUNKS_AT_ONCE = 4;

yieldThisThread();

const stopping = new AbortController();
let model: LocalModel | undefined;

async function embedDocument(model: LocalModel, { serial, content }: PendingDocument): Promise<Embedding> {
  const chunks = [...chunkMarkdown(content, model)];
  const vectors = new Float32Array(chunks.length * model.dimensions);
  for (let first = 0; first < chunks.length; first += CHUNKS_AT_ONCE) {
    stopping.signal.throwIfAborted();
    const texts = chunks.slice(first, first + CHUNKS_AT_ONCE).map(({ start, end }) => content.slice(start, end));
    vectors.set(await model.embed(texts), first * model.dimensions);
  }
  return { serial, spans: chunks.flatMap(({ start, end }) => [start, end]), vectors: floatsToBytes(vectors) };
}

const calls = {
  /** Rejects when the model cannot be had. A document that it fails on gets the reason, and holds up no other. */
  async embed(documents: PendingDocument[]): Promise<Embedding[]> {
    model ??= await loadLocalModel({ ...(workerData as EmbedSetting), signal: stopping.signal });
    const embeddings: Embedding[] = [];
    for (const document of documents) {
      try {
        embeddings.push(await embedDocument(model, document));
      } catch (error) {
        if (hasCode(error, 'unavailable')) throw error;
        embeddings.push({ serial: document.serial, error: messageOf(error) });
      }
    }
    return embeddings;
  },
  stop: (): void => stopping.abort(new ShoalError('unavailable', 'the worker is stopping')),
};

export type EmbedCalls = typeof calls;
export default answerCalls(calls);
