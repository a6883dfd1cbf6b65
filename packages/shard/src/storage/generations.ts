import { ShoalError, type IncomingPhase, type PlanProgress, type VectorCounts } from '@shoal/core';
import type { ShardState, StoredEmbedding } from './records.js';
import type { Tables } from './shard-store.js';
import type { Table } from './table.js';

/** The vectors that one model made. The shard's state is the current generation, as well as all else that it is. */
export interface Generation {
  /** They ascend. Absent for the first, which is 0. */
  generation?: number;
  /** Whether it is in the second set of tables. Generations take turns in the two. */
  second?: boolean;
  /** Zero until the first vector. */
  dimensions: number;
  lastVectorEntry: number;
  lastVectorRemoval: number;
  counts: VectorCounts;
  /** The callers' own vectors that were found when it began. */
  inherited?: number;
}

/** The generation that is being filled in. */
export interface Incoming extends Generation {
  generation: number;
  phase: IncomingPhase;
  keepsOwn: boolean;
  /** The serials that are older than it, and that it has yet to list. */
  unlisted: { first: number; last: number };
}

export interface GenerationState extends Generation {
  /** Of the last plan that it followed. */
  vectorRevision?: number;
  incoming?: Incoming;
}

export interface GenerationTables {
  pending: Tables['pending'];
  embeddings: Tables['embeddings'];
  vectors: Tables['vectors'];
  removals: Tables['vectorRemovals'];
  failures: Table<number>;
}

/** What the shard's tables gain. Reach them all through `tablesOf`. */
export interface MoreVectorTables {
  /** The serials whose embedding is an error, with no value. */
  failures: Table<number>;
  secondPending: Table<number>;
  secondEmbeddings: Table<number, StoredEmbedding>;
  secondVectors: Table<number>;
  secondVectorRemovals: Table<number, number>;
  secondFailures: Table<number>;
}

export function moreVectorTables(
  open: <V>(name: string, order: 'ascending' | 'any') => Table<number, V>,
): MoreVectorTables {
  return {
    failures: open('failures', 'any'),
    secondPending: open('secondPending', 'any'),
    secondEmbeddings: open('secondEmbeddings', 'any'),
    secondVectors: open('secondVectors', 'ascending'),
    secondVectorRemovals: open('secondVectorRemovals', 'ascending'),
    secondFailures: open('secondFailures', 'any'),
  };
}

export function tablesOf(tables: Tables, { second }: Generation): GenerationTables {
  const { pending, embeddings, vectors, vectorRemovals: removals, failures } = tables;
  if (!second) return { pending, embeddings, vectors, removals, failures };
  return {
    pending: tables.secondPending,
    embeddings: tables.secondEmbeddings,
    vectors: tables.secondVectors,
    removals: tables.secondVectorRemovals,
    failures: tables.secondFailures,
  };
}

export function generationsOf(state: ShardState): Generation[] {
  return state.incoming ? [state, state.incoming] : [state];
}

export function findGeneration(state: ShardState, number: number): Generation | undefined {
  return generationsOf(state).find(({ generation = 0 }) => generation === number);
}

/** The one that a read names, or else the current one. */
export function generationFor(state: ShardState, number: number | undefined): Generation {
  const found = number === undefined ? state : findGeneration(state, number);
  if (!found) throw new ShoalError('stale', "the collection's embedding model has changed");
  return found;
}

export function planProgressOf({ vectorRevision = 0, generation = 0, incoming }: ShardState): PlanProgress {
  return {
    revision: vectorRevision,
    generation,
    incoming: incoming && { generation: incoming.generation, phase: incoming.phase, pending: incoming.counts.pending },
  };
}
