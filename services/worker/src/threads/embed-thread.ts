import { setMaxListeners } from 'node:events';
import { chunkMarkdown } from '@shoal/analysis';
import { ShoalError, type Embedding, type EmbeddingModel, type NativeParts } from '@shoal/core';
import { OpenModels, embedDocuments, type ModelChoice } from '@shoal/embed';
import type { PendingDocument } from '@shoal/shard';
import { workerData } from 'piscina';
import { answerCalls, yieldThisThread } from '@shoal/core/thread';

export interface EmbedSetting {
  native: NativeParts;
  threads: number;
}

yieldThisThread('background');

const stopping = new AbortController();
setMaxListeners(0, stopping.signal);
let models: OpenModels | undefined;

function modelsOf(timeoutMs: number): OpenModels {
  return (models ??= new OpenModels({ ...(workerData as EmbedSetting), timeoutMs, signal: stopping.signal }));
}

const calls = {
  identify: async (choice: ModelChoice, timeoutMs: number): Promise<EmbeddingModel> =>
    (await modelsOf(timeoutMs).get(choice)).identity,
  /** Rejects when the model fails. A document that it refuses gets the reason. */
  embed: async (choice: ModelChoice, timeoutMs: number, documents: PendingDocument[]): Promise<Embedding[]> =>
    embedDocuments(await modelsOf(timeoutMs).get(choice), documents, chunkMarkdown),
  stop: (): void => stopping.abort(new ShoalError('unavailable', 'the worker is stopping')),
};

export type EmbedCalls = typeof calls;
export default answerCalls(calls);
