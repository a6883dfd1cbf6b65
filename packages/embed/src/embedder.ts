import { messageOf, type NativeParts, type Settings, type Settled, ShoalError, unwrap } from '@shoal/core';
import { Piscina } from 'piscina';
import { LOCAL_MODEL, type ModelSource, runtimeFolder } from './local-model.js';
import { fetchModel } from './model-files.js';
import type { EmbedTask } from './model-thread.js';

export interface Embedder {
  /** Known without loading anything. */
  readonly model: string;
  readonly dimensions: number;
  /**
   * Unit vectors, texts × dimensions. A text's vector never depends on its neighbours. Text past the model's window is
   * cut. Rejects with ShoalError('unavailable'), saying what is missing and how to get it; a later call tries again.
   */
  embed(texts: string[]): Promise<Float32Array>;
  /** Waits for the call that is running, and rejects those that wait. */
  close(): Promise<void>;
}

export interface EmbedderOptions {
  provider: Settings['embeddingProvider'];
  native: NativeParts;
  threads: number;
}

/** Calls that may be unsettled at once. One more gets ShoalError('overloaded'). */
export const QUEUE_LIMIT = 1024;

/** Undefined for the provider `none`. Nothing is fetched or loaded until first use. */
export function createEmbedder(options: EmbedderOptions): Embedder | undefined {
  return options.provider === 'none' ? undefined : new ThreadEmbedder(options);
}

class ThreadEmbedder implements Embedder {
  readonly model = LOCAL_MODEL.name;
  readonly dimensions = LOCAL_MODEL.dimensions;
  private readonly closing = new AbortController();
  private source: Promise<ModelSource> | undefined;
  private pool: Piscina<EmbedTask, Settled<Float32Array>> | undefined;
  /** Calls take turns here rather than in the pool, whose way to drop waiting tasks also ends the running one. */
  private lastTurn: Promise<unknown> = Promise.resolve();
  private unsettled = 0;

  constructor(private readonly options: EmbedderOptions) {}

  async embed(texts: string[]): Promise<Float32Array> {
    if (this.unsettled >= QUEUE_LIMIT) {
      throw new ShoalError('overloaded', `${QUEUE_LIMIT} requests are already waiting for the embedding model`);
    }
    this.unsettled++;
    try {
      this.closing.signal.throwIfAborted();
      const source = await this.fetchSource();
      const turn = this.lastTurn.then(() => this.run({ source, texts }));
      this.lastTurn = turn.catch(() => undefined);
      return await turn;
    } finally {
      this.unsettled--;
    }
  }

  async close(): Promise<void> {
    this.closing.abort(new ShoalError('unavailable', 'the embedding model is shutting down'));
    await this.source?.catch(() => undefined);
    // Ending a thread in the middle of an inference aborts the process.
    await this.lastTurn;
    await this.pool?.destroy();
  }

  private fetchSource(): Promise<ModelSource> {
    const { native, threads } = this.options;
    const runtime = runtimeFolder(native);
    return (this.source ??= fetchModel(native.modelCache, this.closing.signal).then(
      (files) => ({ runtime, files, threads }),
      (error: unknown) => {
        this.source = undefined;
        throw error;
      },
    ));
  }

  private async run(task: EmbedTask): Promise<Float32Array> {
    this.closing.signal.throwIfAborted();
    const outcome = await (this.pool ??= startPool()).run(task).catch((error: unknown) => {
      throw new ShoalError('unavailable', `the embedding thread failed: ${messageOf(error)}`, { cause: error });
    });
    // The model may have failed to load because its files are gone, so the next call looks at them again.
    if ('failure' in outcome) this.source = undefined;
    return unwrap(outcome);
  }
}

function startPool(): Piscina<EmbedTask, Settled<Float32Array>> {
  const pool = new Piscina<EmbedTask, Settled<Float32Array>>({
    filename: new URL('./model-thread.js', import.meta.url).href,
    minThreads: 1,
    maxThreads: 1,
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  // A thread that dies between tasks is replaced, and the new one loads the model again.
  return pool.on('error', () => undefined);
}
