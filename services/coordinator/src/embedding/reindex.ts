import { setTimeout as sleep } from 'node:timers/promises';
import { isOpenTo } from '@shoal/bus';
import { ShoalError, hasCode, modelOfSpace, sameModel } from '@shoal/core';
import type { Collection, EmbeddingModel, RequeueChange } from '@shoal/core';
import type { Context } from '../context.js';
import type { Job } from '../jobs/jobs.js';
import { figuresOf, type GenerationFigures } from './generation-figures.js';
import type { VectorReports } from './model-changes.js';

const FIRST_LOOK_MS = 20;
const LONGEST_LOOK_MS = 1000;
/** A caller who waits is told after this long that the provider fails. The work goes on when it is back. */
const STALLED_MS = 60_000;

export interface ReindexRequest {
  collection: Collection;
  model: EmbeddingModel;
  force: boolean;
  /** Whether a caller waits for the result. */
  awaited: boolean;
}

export interface ReindexResult {
  embedded: number;
  skipped: number;
  failed: number;
  errors: string[];
  totalChunks: number;
}

function resultOf({ documents, vectors, unembeddable, failures }: GenerationFigures, embedded: number): ReindexResult {
  return {
    embedded,
    skipped: Math.max(0, documents - embedded - unembeddable),
    failed: unembeddable,
    errors: failures.map(({ key, lang, reason }) => `${key} (${lang}): ${reason}`),
    totalChunks: vectors,
  };
}

/** Asks for a collection's embeddings, and follows the work. The shards do that, and go on if this coordinator dies. */
export class Reindex {
  private readonly context: Context;
  private readonly request: ReindexRequest;
  private readonly job: Job;

  constructor(context: Context, request: ReindexRequest, job: Job) {
    this.context = context;
    this.request = request;
    this.job = job;
  }

  run(): Promise<ReindexResult> {
    const { followers } = this.context.modelChanges;
    followers.add(this);
    return this.choose().finally(() => followers.delete(this));
  }

  private async choose(): Promise<ReindexResult> {
    const { cluster, modelChanges } = this.context;
    const { model, force } = this.request;
    let { collection } = this.request;
    const hadModel = modelOfSpace(collection.vectors) !== undefined;
    if (isOpenTo(collection, model)) collection = await cluster.catalog.claimVectors(collection, model);
    if (!sameModel(modelOfSpace(collection.vectors), model) || (force && hadModel)) return this.replaceAll(collection);
    const { nextVectors: next } = collection;
    if (next && sameModel(next, model)) return this.replaceAll(collection);
    if (next) await modelChanges.giveUp(collection, next.generation, `a reindex with ${model.model} took its place`);
    return this.fillGaps(collection.vectors?.generation ?? 0);
  }

  private async replaceAll(collection: Collection): Promise<ReindexResult> {
    const { modelChanges } = this.context;
    const { model } = this.request;
    const begun = await modelChanges.begin(collection, model, (next) => sameModel(next, model));
    const generation = begun.nextVectors?.generation ?? 0;
    try {
      // Once the shards have followed, the old vectors are gone, or else callers may store their own again.
      const reports = await this.follow(generation, ({ collection: now, answers }) => {
        const hasFollowed = [...answers.values()].every(({ plan }) => plan.revision > generation);
        return hasFollowed && now.nextVectors?.generation !== generation;
      });
      const { vectors, nextVectors, reindexError } = reports.collection;
      if (vectors?.generation !== generation) {
        const successor = `a reindex with ${(nextVectors ?? vectors)?.model} took its place`;
        throw new ShoalError('conflict', reindexError ?? successor);
      }
      const figures = figuresOf(this.context.cluster, reports, generation);
      return resultOf(figures, Math.max(0, figures.embedded - figures.inherited));
    } catch (error) {
      const isCancelled = this.job.signal.aborted && (this.job.signal.reason as ShoalError).code === 'conflict';
      if (isCancelled) await modelChanges.giveUp(collection, generation, `job ${this.job.id} was cancelled`);
      throw error;
    }
  }

  /** Embeds the documents that were skipped or have failed, beside the vectors that there are. */
  private async fillGaps(generation: number): Promise<ReindexResult> {
    const queued = await this.requeue();
    /** By shard, its newest serial when it was first seen. Later writes are not waited for. */
    const horizons = new Map<string, number>();
    const reports = await this.follow(generation, ({ answers }) => {
      for (const [shard, { lastSerial }] of answers) if (!horizons.has(shard)) horizons.set(shard, lastSerial);
      return [...answers].every(([shard, { generations }]) => {
        const { head = Infinity } = generations.find((each) => each.generation === generation) ?? {};
        return head > (horizons.get(shard) ?? 0);
      });
    });
    const figures = figuresOf(this.context.cluster, reports, generation);
    return resultOf(figures, Math.min(figures.embedded, Math.max(0, queued - figures.unembeddable)));
  }

  private requeue(): Promise<number> {
    const { cluster, writes } = this.context;
    return cluster.retryStale(async () => {
      const collection = await cluster.find(this.request.collection.name);
      if (collection?.id !== this.request.collection.id) throw this.gone();
      const counts = collection.shards.map(async (shard) => {
        let queued = 0;
        for (let rest: Omit<RequeueChange, 'kind'> | undefined = { first: 1 }; rest;) {
          this.job.signal.throwIfAborted();
          const { reindexed } = await writes.submitOwn(collection, shard, { kind: 'requeue', ...rest });
          queued += reindexed?.documents ?? 0;
          rest = reindexed?.rest;
        }
        return queued;
      });
      return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
    });
  }

  /** Resolves to the first reports that are `complete`. A shard or a provider that is down only delays that. */
  private async follow(generation: number, complete: (reports: VectorReports) => boolean): Promise<VectorReports> {
    const { context, job, request } = this;
    let wellAt = performance.now();
    let lastPending = Infinity;
    for (let pauseMs = FIRST_LOOK_MS; ; pauseMs = Math.min(1.5 * pauseMs, LONGEST_LOOK_MS)) {
      const reports = await context.modelChanges.advance(request.collection.name).catch((error: unknown) => {
        if (hasCode(error, 'unavailable')) return error;
        throw error;
      });
      let trouble = reports instanceof ShoalError ? reports.message : undefined;
      if (!(reports instanceof ShoalError)) {
        if (reports?.collection.id !== request.collection.id) throw this.gone();
        if (complete(reports)) return reports;
        const { documents, embedded, unembeddable, pending, error } = figuresOf(context.cluster, reports, generation);
        job.report({ done: embedded + unembeddable, total: documents, unit: 'documents', failed: unembeddable });
        [trouble, lastPending] = [pending < lastPending ? undefined : error, pending];
      }
      job.report({ waitingFor: trouble ?? '' });
      if (trouble === undefined) wellAt = performance.now();
      else if (request.awaited && performance.now() - wellAt > STALLED_MS) {
        throw new ShoalError(
          'unavailable',
          `${trouble}. The reindex goes on once that is mended: see /v1/vector-stats`,
        );
      }
      await sleep(pauseMs, undefined, { signal: job.signal });
    }
  }

  private gone(): ShoalError {
    const name = JSON.stringify(this.request.collection.name);
    return new ShoalError('conflict', `collection ${name} was deleted or restored during the reindex`);
  }
}
