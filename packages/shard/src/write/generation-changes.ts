import type { Change, GenerationChange, Outcome, PlanChange, RequeueChange } from '@shoal/core';
import type { Incoming } from '../storage/generations.js';
import type { ShardState } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { GenerationWriter } from './generation-writer.js';

/** The documents that one record goes through, which other writes wait behind. */
const DOCUMENTS_AT_ONCE = 5000;

export function isGenerationChange(change: Change): change is GenerationChange {
  return change.kind === 'vectorPlan' || change.kind === 'requeue';
}

export function applyGenerationChange(tables: Tables, state: ShardState, change: GenerationChange): Outcome {
  if (change.kind === 'requeue') return { results: [], reindexed: requeue(tables, state, change) };
  if (change.revision >= (state.vectorRevision ?? 0)) follow(tables, state, change);
  return { results: [] };
}

/** Gives the incoming generation a document that is older than it. A caller's own vector is never embedded over. */
export function inherit(tables: Tables, state: ShardState, incoming: Incoming, serial: number): void {
  const [current, next] = [new GenerationWriter(tables, state), new GenerationWriter(tables, incoming)];
  if (next.has(serial)) return;
  const embedding = current.embeddingOf(serial);
  if (!embedding || embedding.model !== undefined) return next.enqueue(serial);
  incoming.inherited = (incoming.inherited ?? 0) + 1;
  if (incoming.keepsOwn) next.store(serial, embedding, current.vectorsOf(embedding));
  else incoming.phase = 'refused';
}

/**
 * A generation is ready once it has every document that is older than it, and is no further behind than the current
 * one. It stays so: under steady writes, no moment would come at which the queues of all shards are empty.
 */
export function noteIfReady(tables: Tables, state: ShardState): void {
  const { incoming } = state;
  if (incoming?.phase !== 'filling') return;
  const { head } = new GenerationWriter(tables, incoming);
  if (head > incoming.unlisted.last && head >= new GenerationWriter(tables, state).head) incoming.phase = 'ready';
}

function follow(tables: Tables, state: ShardState, { revision, generation, next }: PlanChange): void {
  state.vectorRevision = revision;
  if (state.incoming?.generation === generation) promote(tables, state, state.incoming);
  // No shard misses a switch, unless it has begun empty since, as one in memory does. It then has no model's vectors.
  else if (generation > (state.generation ?? 0)) state.generation = generation;
  if (state.incoming && state.incoming.generation !== next?.generation) {
    new GenerationWriter(tables, state.incoming).discard();
    state.incoming = undefined;
  }
  if (!next) return;
  state.incoming ??= {
    ...next,
    second: !state.second,
    phase: 'listing',
    unlisted: { first: 1, last: state.lastSerial },
    dimensions: 0,
    lastVectorEntry: 0,
    lastVectorRemoval: 0,
    counts: { embedded: 0, vectors: 0, pending: 0, unembeddable: 0 },
  };
  if (state.incoming.phase === 'listing') listSome(tables, state, state.incoming);
  noteIfReady(tables, state);
}

function promote(tables: Tables, state: ShardState, incoming: Incoming): void {
  new GenerationWriter(tables, state).discard();
  const { generation, second, dimensions, lastVectorEntry, lastVectorRemoval, inherited, counts } = incoming;
  Object.assign(state, { generation, second, dimensions, lastVectorEntry, lastVectorRemoval, inherited });
  Object.assign(state.counts, counts);
  state.incoming = undefined;
}

function someSerials(tables: Tables, first: number, last: number): { serials: number[]; next: number | undefined } {
  const serials = tables.documents.keys({ start: first, end: last + 1, limit: DOCUMENTS_AT_ONCE + 1 }, {});
  return { next: serials.splice(DOCUMENTS_AT_ONCE).at(0), serials };
}

function listSome(tables: Tables, state: ShardState, incoming: Incoming): void {
  const { unlisted } = incoming;
  const { serials, next } = someSerials(tables, unlisted.first, unlisted.last);
  unlisted.first = next ?? unlisted.last + 1;
  if (next === undefined) incoming.phase = 'filling';
  for (const serial of serials) inherit(tables, state, incoming, serial);
}

/** Counts the documents that then wait, also those that did before. */
function requeue(tables: Tables, state: ShardState, change: RequeueChange): Outcome['reindexed'] {
  const { first, last = state.lastSerial } = change;
  const current = new GenerationWriter(tables, state);
  const { serials, next } = someSerials(tables, first, last);
  let documents = 0;
  for (const serial of serials) {
    if (current.embeddingOf(serial)?.error !== undefined) current.remove(serial);
    if (!current.has(serial)) current.enqueue(serial);
    if (current.isPending(serial)) documents++;
  }
  return { documents, rest: next === undefined ? undefined : { first: next, last } };
}
