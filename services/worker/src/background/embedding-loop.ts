import { setTimeout as sleep } from 'node:timers/promises';
import { isOpenTo, type Catalog } from '@shoal/bus';
import { messageOf, modelConflict, type Logger } from '@shoal/core';
import { LOCAL_MODEL } from '@shoal/embed';
import type { HostedShard } from '../shards/hosted-shard.js';
import type { EmbedCalls } from '../threads/embed-thread.js';
import type { Thread } from '../threads/thread.js';

/** One shard's turn: about a second of the model's time, and so the most that a crash wastes. */
const TURN = { documents: 64, characters: 32_000 };
const LONGEST_PAUSE_MS = 15_000;
const SPACE = { provider: 'local', model: LOCAL_MODEL.name, dimensions: LOCAL_MODEL.dimensions } as const;

/**
 * Works through the shards' embedding queues in turn. A document leaves its queue in the transaction that stores its
 * vectors, and those go through the log, so a crash at any point loses only time.
 */
export class EmbeddingLoop {
  private readonly thread: Thread<EmbedCalls>;
  private readonly catalog: Catalog;
  private readonly logger: Logger;
  private readonly stopping: AbortController = new AbortController();
  private readonly waiting: Set<HostedShard> = new Set();
  private running: Promise<void> | undefined;

  constructor(thread: Thread<EmbedCalls>, catalog: Catalog, logger: Logger) {
    this.thread = thread;
    this.catalog = catalog;
    this.logger = logger;
  }

  /** Call when a shard has documents in its queue. */
  wake(shard: HostedShard): void {
    this.waiting.add(shard);
    if (!this.stopping.signal.aborted) this.running ??= this.run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    if (this.running) await Promise.all([this.thread.call('stop'), this.running]);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    let pauseMs = 250;
    // A shard that is woken, or has more to do, joins the end of the set, and this loop reaches it there.
    for (const shard of this.waiting) {
      this.waiting.delete(shard);
      try {
        await this.takeTurn(shard);
        pauseMs = 250;
      } catch (error) {
        if (!signal.aborted && !shard.closed) {
          this.note(shard, messageOf(error));
          this.waiting.add(shard);
          await sleep((pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)), undefined, { signal }).catch(() => {});
        }
      }
      if (signal.aborted) break;
    }
    this.running = undefined;
  }

  private async takeTurn(shard: HostedShard): Promise<void> {
    let collection = this.catalog.collection(shard.collection);
    if (
      shard.closed ||
      !shard.leads ||
      shard.progress.phase !== 'open' ||
      !collection?.shards.some(({ id }) => id === shard.id)
    )
      return;
    if (isOpenTo(collection, SPACE)) collection = await this.catalog.claimVectors(collection, SPACE);
    const conflict = modelConflict(collection, SPACE);
    if (conflict) return this.note(shard, conflict);

    const documents = await shard.lane.write.call('pending', shard.id, TURN);
    if (documents.length === 0) return;
    const embeddings = await this.thread.call('embed', SPACE, 60_000, documents);
    await shard.submit({ kind: 'embed', model: SPACE.model, embeddings });
    shard.embeddingError = undefined;
  }

  private note(shard: HostedShard, reason: string): void {
    if (shard.embeddingError !== reason)
      this.logger.warn(`documents of ${shard.name} are not being embedded: ${reason}`);
    shard.embeddingError = reason;
  }
}
