import { setMaxListeners } from 'node:events';
import { ShoalError, type EmbeddingModel, type NativeParts } from '@shoal/core';
import { DEFAULT_MODELS } from './known-models.js';
import { ThreadEmbedder } from './local/thread-embedder.js';
import type { ModelChoice, Purpose } from './model.js';
import { DIALECTS } from './remote/dialects.js';
import { RemoteModel } from './remote/remote-model.js';

/**
 * A model for a thread that must not block. Nothing is fetched or loaded until first use. Calls reject with
 * ShoalError('unavailable'), saying what is wrong, and a later call tries again.
 */
export interface Embedder {
  identify(): Promise<EmbeddingModel>;
  /** Unit vectors, texts × dimensions. Text past the model's window is cut. */
  embed(texts: string[], purpose?: Purpose): Promise<Float32Array>;
  /** Waits for a local model's running call, and rejects all others. */
  close(): Promise<void>;
}

export interface EmbedderOptions extends Omit<ModelChoice, 'model'> {
  model?: string;
  native: NativeParts;
  threads: number;
  /** For one request to a provider. */
  timeoutMs?: number;
}

/** Calls that may be unsettled at once. One more gets ShoalError('overloaded'). */
export const QUEUE_LIMIT = 1024;

function backendOf(options: EmbedderOptions, signal: AbortSignal): Pick<ThreadEmbedder, keyof Embedder> {
  const { provider, model = DEFAULT_MODELS[provider], native, threads, timeoutMs = 10_000 } = options;
  if (provider === 'local') return new ThreadEmbedder({ ...options, model }, { native, threads, signal });
  const remote = new RemoteModel(DIALECTS[provider], { ...options, model }, { timeoutMs, signal });
  return {
    identify: async () => (await remote.ready()).identity,
    embed: async (texts, purpose) => (await remote.ready()).embed(texts, purpose),
    close: () => Promise.resolve(),
  };
}

export function createEmbedder(options: EmbedderOptions): Embedder {
  const closing = new AbortController();
  setMaxListeners(QUEUE_LIMIT + 1, closing.signal);
  const backend = backendOf(options, closing.signal);
  let unsettled = 0;
  async function admit<T>(call: () => Promise<T>): Promise<T> {
    closing.signal.throwIfAborted();
    if (unsettled >= QUEUE_LIMIT) {
      throw new ShoalError('overloaded', `${QUEUE_LIMIT} requests are already waiting for the embedding model`);
    }
    unsettled++;
    return call().finally(() => unsettled--);
  }
  return {
    identify: () => admit(() => backend.identify()),
    embed: (texts, purpose = 'document') => admit(() => backend.embed(texts, purpose)),
    close() {
      closing.abort(new ShoalError('unavailable', 'the embedding model is shutting down'));
      return backend.close();
    },
  };
}
