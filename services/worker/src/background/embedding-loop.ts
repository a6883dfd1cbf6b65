import { isOpenTo, type Catalog } from '@shoal/bus';
import { ShoalError, messageOf, modelConflict, modelKey, modelOfSpace, planChangeOf } from '@shoal/core';
import type { Collection, EmbeddingModel, Logger, Settings } from '@shoal/core';
import { CONFIGS_SETTING, ModelDirectory, knownIdentity, type Offer, type StoredConfigs } from '@shoal/embed';
import { embedBorrowed } from '../borrowed-contents.js';
import type { HostedShard } from '../shards/hosted-shard.js';
import type { EmbedCalls } from '../threads/embed-thread.js';
import type { Thread } from '@shoal/core/thread';
import { Turns } from './turns.js';

/** One shard's turn is the most that a crash wastes: a second of a local model, or one full request to a provider. */
const LOCAL = { atOnce: 1, turn: { documents: 64, characters: 32_000 } };
const REMOTE = { atOnce: 4, turn: { documents: 256, characters: 100_000 } };
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 15_000;
const CONFIG_CHECK_MS = 250;

/**
 * Following the plan, or filling the generation of this number. A shard's tasks run apart, so that a dead provider
 * cannot hold up the change away from it.
 */
type Task = 'plan' | number;

/** Documents wait for embedding to be turned on, and nothing is wrong. */
class EmbeddingOff extends Error {}

interface Run {
  done?: Promise<void>;
  /** The collection as its last step saw it. */
  seen?: Collection;
  /** Ends its pause. */
  resume?: () => void;
}

/**
 * Works through the shards' embedding queues, and has them follow the catalog's plan for their vectors. A document
 * leaves its queue in the transaction that stores its vectors, and those go through the log, so a crash at any point
 * loses only time. Shards take turns at each model, so one that fails holds up only those that use it.
 */
export class EmbeddingLoop {
  private readonly thread: Thread<EmbedCalls>;
  private readonly catalog: Catalog;
  private readonly logger: Logger;
  private readonly directory: ModelDirectory;
  private readonly timeoutMs: number;
  private readonly turns: Turns = new Turns();
  private readonly runs: Map<HostedShard, Map<Task, Run>> = new Map();
  private readonly configCheck: NodeJS.Timeout;
  private stopping: boolean = false;

  constructor(thread: Thread<EmbedCalls>, catalog: Catalog, settings: Settings, logger: Logger) {
    this.thread = thread;
    this.catalog = catalog;
    this.logger = logger;
    const configs = (): StoredConfigs | undefined => catalog.setting(...CONFIGS_SETTING);
    this.directory = new ModelDirectory(settings, configs);
    this.timeoutMs = settings.embeddingTimeoutMs;
    let seen = configs();
    this.configCheck = setInterval(() => {
      if (seen !== configs()) this.resumeAll();
      seen = configs();
    }, CONFIG_CHECK_MS).unref();
  }

  /** Call when a shard that this worker leads has changed, or its collection has. */
  wake(shard: HostedShard): void {
    const { generation, incoming } = shard.progress.plan;
    for (const task of ['plan' as const, generation, ...(incoming ? [incoming.generation] : [])]) {
      const running = this.runs.get(shard)?.get(task);
      if (running && running.seen !== this.catalog.collection(shard.collection)) running.resume?.();
      if (running || !this.nextStep(shard, task)) continue;
      const runs = this.runs.get(shard) ?? new Map<Task, Run>();
      const run: Run = {};
      this.runs.set(shard, runs.set(task, run));
      run.done = this.work(shard, task, run);
    }
  }

  async stop(): Promise<void> {
    this.stopping = true;
    clearInterval(this.configCheck);
    const runs = this.resumeAll();
    if (this.thread.started) await this.thread.call('stop');
    for (const { done } of runs) await done;
  }

  private resumeAll(): Run[] {
    const runs = [...this.runs.values()].flatMap((each) => [...each.values()]);
    for (const { resume } of runs) resume?.();
    return runs;
  }

  private async work(shard: HostedShard, task: Task, run: Run): Promise<void> {
    let pauseMs = FIRST_PAUSE_MS;
    for (let step; (step = this.nextStep(shard, task));) {
      run.seen = this.catalog.collection(shard.collection);
      try {
        await step();
        if (task !== 'plan') shard.embeddingErrors.delete(task);
        pauseMs = FIRST_PAUSE_MS;
      } catch (error) {
        if (!this.nextStep(shard, task)) break;
        if (!(error instanceof EmbeddingOff)) this.note(shard, task, messageOf(error));
        pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
        await new Promise<void>((resolve) => setTimeout((run.resume = resolve), pauseMs).unref());
      }
    }
    if (task !== 'plan') shard.embeddingErrors.delete(task);
    const runs = this.runs.get(shard);
    if (runs?.delete(task) && runs.size === 0) this.runs.delete(shard);
  }

  /** Undefined when there is nothing to do. */
  private nextStep(shard: HostedShard, task: Task): (() => Promise<void>) | undefined {
    const { phase, pending, plan } = shard.progress;
    if (this.stopping || shard.closed || phase !== 'open' || !shard.leads) return undefined;
    const collection = this.catalog.collection(shard.collection);
    if (!collection?.shards.some(({ id }) => id === shard.id)) return undefined;
    const { vectors, nextVectors, vectorRevision = 0 } = collection;
    const { incoming } = plan;
    if (task === 'plan') {
      // The last of its queue may have gone by a delete, and only a record makes it ready.
      const isDue = incoming?.phase === 'listing' || (incoming?.phase === 'filling' && incoming.pending === 0);
      const isBehind = plan.revision < vectorRevision || (plan.revision === vectorRevision && isDue);
      return isBehind ? () => shard.submit(planChangeOf(collection)) : undefined;
    }
    const isFilling = incoming?.generation === task && (incoming.phase === 'filling' || incoming.phase === 'ready');
    if (task === plan.generation ? pending === 0 : !isFilling || incoming.pending === 0) return undefined;
    if (task === nextVectors?.generation) return () => this.embedSome(shard, nextVectors, task);
    return task === (vectors?.generation ?? 0) ? () => this.embedCurrent(shard, collection, task) : undefined;
  }

  private async embedCurrent(shard: HostedShard, collection: Collection, generation: number): Promise<void> {
    const own = modelOfSpace(collection.vectors);
    const offer = this.directory.default;
    if (own && (offer ?? this.directory.find(own))) await this.embedSome(shard, own, generation);
    else if (offer) await this.adopt(collection, offer);
    else throw new EmbeddingOff();
  }

  /** Makes the default model that of a collection that has none. */
  private async adopt(collection: Collection, offer: Offer): Promise<void> {
    const identity = knownIdentity(offer) ?? (await this.thread.call('identify', offer, this.timeoutMs));
    const model = { ...identity, config: offer.config };
    const claimed = isOpenTo(collection, model) ? await this.catalog.claimVectors(collection, model) : collection;
    const conflict = modelOfSpace(claimed.vectors) ? undefined : modelConflict(claimed, model);
    if (conflict) throw new ShoalError('invalid', conflict);
  }

  private async embedSome(shard: HostedShard, model: EmbeddingModel, generation: number): Promise<void> {
    const { atOnce, turn } = model.provider === 'local' ? LOCAL : REMOTE;
    const pending = await shard.lane.write.call('pending', shard.id, { ...turn, generation });
    // Texts are fetched before the turn, so that a bucket that hangs does not keep the model from other collections.
    const embeddings = await embedBorrowed(this.catalog.collection(shard.collection), pending, (ready) =>
      this.turns.take(`${model.config} ${modelKey(model)}`, atOnce, async () => {
        if (ready.length === 0 || shard.closed || this.stopping) return [];
        return this.thread.call('embed', this.directory.reach(model), this.timeoutMs, ready);
      }),
    );
    if (embeddings.length === 0) return;
    await shard.submit({
      kind: 'embed',
      model: model.model,
      embeddings: embeddings.map((each) => ({ ...each, generation })),
    });
  }

  private note(shard: HostedShard, task: Task, reason: string): void {
    if (task !== 'plan' && shard.embeddingErrors.get(task) === reason) return;
    this.logger.warn(`documents of ${shard.name} are not being embedded: ${reason}`);
    if (task !== 'plan') shard.embeddingErrors.set(task, reason);
  }
}
