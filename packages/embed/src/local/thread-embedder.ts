import { messageOf, ShoalError, unwrap, type EmbeddingModel, type Settled } from '@shoal/core';
import { Piscina } from 'piscina';
import type { ModelChoice, Purpose } from '../model.js';
import { checkIdentity, sourceOf, type LocalOptions, type ModelSource } from './local-model.js';
import type { EmbedTask, Embedded } from './model-thread.js';

/** A local model on a thread of its own. */
export class ThreadEmbedder {
  private readonly choice: ModelChoice;
  private readonly options: Required<LocalOptions>;
  private source: Promise<ModelSource> | undefined;
  private pool: Piscina<EmbedTask, Settled<Embedded>> | undefined;
  /** Calls take turns here rather than in the pool, whose way to drop waiting tasks also ends the running one. */
  private lastTurn: Promise<unknown> = Promise.resolve();

  constructor(choice: ModelChoice, options: Required<LocalOptions>) {
    this.choice = choice;
    this.options = options;
  }

  async identify(): Promise<EmbeddingModel> {
    return (await this.takeTurn([], 'document')).identity;
  }

  async embed(texts: string[], purpose: Purpose): Promise<Float32Array> {
    return (await this.takeTurn(texts, purpose)).vectors;
  }

  /** Abort the signal first. */
  async close(): Promise<void> {
    await this.source?.catch(() => undefined);
    // Ending a thread in the middle of an inference aborts the process.
    await this.lastTurn;
    await this.pool?.destroy();
  }

  private async takeTurn(texts: string[], purpose: Purpose): Promise<Embedded> {
    const source = await (this.source ??= sourceOf(this.choice.model, this.options).catch((error: unknown) => {
      this.source = undefined;
      throw error;
    }));
    const turn = this.lastTurn.then(() => this.run({ source, texts, purpose }));
    this.lastTurn = turn.catch(() => undefined);
    const embedded = await turn;
    checkIdentity(embedded, this.choice);
    return embedded;
  }

  private async run(task: EmbedTask): Promise<Embedded> {
    this.options.signal.throwIfAborted();
    const outcome = await (this.pool ??= startPool()).run(task).catch((error: unknown) => {
      throw new ShoalError('unavailable', `the embedding thread failed: ${messageOf(error)}`, { cause: error });
    });
    // The model may have failed to load because its files are gone, so the next call looks at them again.
    if ('failure' in outcome) this.source = undefined;
    return unwrap(outcome);
  }
}

function startPool(): Piscina<EmbedTask, Settled<Embedded>> {
  const pool = new Piscina<EmbedTask, Settled<Embedded>>({
    filename: new URL('./model-thread.js', import.meta.url).href,
    minThreads: 1,
    maxThreads: 1,
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  // A thread that dies between tasks is replaced, and the new one loads the model again.
  return pool.on('error', () => undefined);
}
