import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalError, hasCode, messageOf } from '@shoal/core';
import type { Collection, EmbeddingModel, Logger, NextVectors } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadPath } from '../cluster/read-path.js';
import { readShards, type ShardAnswers } from '../cluster/shard-reads.js';

const TICK_MS = 500;
/** Each asks every shard of its collection about once a second. */
const MOST_FOLLOWERS = 256;

export type VectorReports = ShardAnswers<'vectorReport'>;

/**
 * The catalog's side of replacing a collection's vectors: core's vector-generations.ts has the steps. Every coordinator
 * watches every change, and each step is one swap, so two may race and any may die.
 */
export class ModelChanges {
  /** The reindex jobs of this coordinator. */
  readonly followers: Set<object> = new Set();
  private readonly cluster: Cluster;
  private readonly reads: ReadPath;
  private readonly logger: Logger;
  private readonly stopping: AbortController = new AbortController();
  /** By collection id. One whose shard is down holds up no other. */
  private readonly underWay: Set<string> = new Set();

  constructor(cluster: Cluster, reads: ReadPath, logger: Logger) {
    this.cluster = cluster;
    this.reads = reads;
    this.logger = logger;
    void this.watch();
  }

  checkRoomToFollow(): void {
    if (this.followers.size < MOST_FOLLOWERS) return;
    throw new ShoalError('overloaded', `${MOST_FOLLOWERS} reindexes are under way: see /v1/jobs`);
  }

  /** Starts a generation, in the place of any that is being filled, unless `joins` accepts that one. */
  begin(collection: Collection, model: EmbeddingModel, joins: (next: NextVectors) => boolean): Promise<Collection> {
    return this.cluster.catalog.changeCollection(collection, (known) => {
      if (known.nextVectors && joins(known.nextVectors)) return known;
      const generation = (known.vectorRevision ?? 0) + 1;
      return { ...known, nextVectors: { ...model, generation }, vectorRevision: generation, reindexError: undefined };
    });
  }

  giveUp(collection: Collection, generation: number, reason: string): Promise<Collection> {
    return this.conclude(collection, generation, () => ({ reindexError: reason }));
  }

  /** Switches the collection over if every shard is ready. Resolves to what they said before that. */
  async advance(name: string): Promise<VectorReports | undefined> {
    const reports = await readShards(this.reads, { collection: name }, 'vectorReport', () => null);
    const next = reports?.collection.nextVectors;
    if (!reports || !next) return reports;
    const { collection, answers } = reports;
    const phases = Array.from(answers.values(), ({ plan: { incoming } }) => {
      return incoming?.generation === next.generation ? incoming.phase : undefined;
    });
    if (phases.includes('refused')) {
      const own = `collection ${JSON.stringify(name)} has documents with vectors of their own`;
      const reason = `${own}, which cannot be compared with those of ${next.model}: write them without, or delete them`;
      await this.giveUp(collection, next.generation, reason);
    } else if (phases.every((phase) => phase === 'ready')) {
      await this.conclude(collection, next.generation, (vectors) => ({ vectors }));
    }
    return reports;
  }

  stop(): void {
    this.stopping.abort();
  }

  private conclude(
    collection: Collection,
    generation: number,
    outcome: (next: NextVectors) => Pick<Collection, 'vectors' | 'reindexError'>,
  ): Promise<Collection> {
    return this.cluster.catalog.changeCollection(collection, (known) => {
      const { nextVectors, vectorRevision = 0 } = known;
      if (nextVectors?.generation !== generation) return known;
      return { ...known, ...outcome(nextVectors), nextVectors: undefined, vectorRevision: vectorRevision + 1 };
    });
  }

  private async watch(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      for (const collection of this.cluster.catalog.collections()) {
        if (collection.nextVectors && !this.underWay.has(collection.id)) void this.attend(collection);
      }
      await sleep(TICK_MS, undefined, { signal, ref: false }).catch(() => {});
    }
  }

  private async attend({ id, name }: Collection): Promise<void> {
    this.underWay.add(id);
    try {
      await this.advance(name);
    } catch (error) {
      const matters = !this.stopping.signal.aborted && !hasCode(error, 'stale');
      if (matters) this.logger.warn(`could not attend to the reindex of ${name}: ${messageOf(error)}`);
    }
    this.underWay.delete(id);
  }
}
