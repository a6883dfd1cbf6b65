import { modelOfSpace, sameModel, type VectorPlan } from './embedding-models.js';
import { ShoalError } from './errors.js';
import type { ShardCounts } from './replication.js';
import type { ShardRead } from './shard-reads.js';

/*
 * A collection changes its model by these steps. Each follows from the catalog and the shards' state, so any process
 * takes it on from where another stopped.
 *
 * 1. The catalog names `nextVectors`. Each shard starts that generation beside its current one, lists its documents
 *    for it, and from then on queues every write for both.
 * 2. When every shard is ready, one swap makes `nextVectors` the collection's `vectors`. A query names the generation
 *    that its vector is for, and shards hold both, so that swap is the whole switch.
 * 3. Each shard drops the old generation.
 */

/** The catalog's plan, as a shard is told it. Each such record also lists some more documents for `next`. */
export interface PlanChange {
  kind: 'vectorPlan';
  revision: number;
  generation: number;
  /** `keepsOwn`: the model stays, so callers' own vectors remain comparable. */
  next?: { generation: number; keepsOwn: boolean };
}

/** Queues those that have no embedding, of the first few documents from `first` to `last` (at first the newest). */
export interface RequeueChange {
  kind: 'requeue';
  first: number;
  last?: number;
}

export type GenerationChange = PlanChange | RequeueChange;

export function planChangeOf({ vectors, nextVectors: next, vectorRevision = 0 }: VectorPlan): PlanChange {
  return {
    kind: 'vectorPlan',
    revision: vectorRevision,
    generation: vectors?.generation ?? 0,
    next: next && { generation: next.generation, keepsOwn: sameModel(modelOfSpace(vectors), next) },
  };
}

/** Nothing says which of two models a caller's own vector is from, so during a change of model there can be none. */
export function checkTakesOwnVectors(collection: VectorPlan & { name: string }): void {
  if (planChangeOf(collection).next?.keepsOwn !== false) return;
  const change = `collection ${JSON.stringify(collection.name)} is changing its model to ${collection.nextVectors?.model}`;
  throw new ShoalError('conflict', `${change}, and takes no document with a vector until that is done`);
}

export type VectorCounts = Pick<ShardCounts, 'embedded' | 'vectors' | 'pending' | 'unembeddable'>;

/**
 * `listing`: it has documents still to queue. `refused`: it has callers' own vectors, which the new model's cannot
 * stand beside. `ready`: it has caught up with the current generation.
 */
export type IncomingPhase = 'listing' | 'refused' | 'filling' | 'ready';

/** How far a shard has followed the plan. */
export interface PlanProgress {
  revision: number;
  generation: number;
  incoming?: { generation: number; phase: IncomingPhase; pending: number };
}

export interface GenerationReport extends VectorCounts {
  generation: number;
  /** The callers' own vectors that it took over when it began. */
  inherited: number;
  /** The serial at the head of its queue. */
  head?: number;
  /** Some of the documents that cannot be embedded. */
  failures: { key: string; lang: string; reason: string }[];
}

export interface VectorReport {
  documents: number;
  lastSerial: number;
  plan: PlanProgress;
  /** The current one, then the incoming one. */
  generations: GenerationReport[];
}

export interface DocumentSketch {
  id: string;
  key: string;
  lang: string;
  /** SHA-256 of the content, in hexadecimal. */
  hash: string;
  embedded: boolean;
  /** Float32: its one vector, or the direction of the mean of its chunks'. */
  vector?: Uint8Array;
  content?: string;
}

export interface EmbeddingReads {
  vectorReport: ShardRead<null, VectorReport>;
  /** Of the ids that the shard has. Without a generation there are no vectors. */
  sketches: ShardRead<{ ids: string[]; generation?: number; content?: boolean }, DocumentSketch[]>;
  /** The ids of a key, in every language. It scans all ids. */
  idsOfKey: ShardRead<string, string[]>;
}
