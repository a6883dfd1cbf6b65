import { decode, packReply } from '@shoal/core';
import type { Document, FetchRequest, IndexSpec, LentContents, Outcome } from '@shoal/core';
import type { QueryRequest, QueryStep, ReadRequest, ShardCounts } from '@shoal/core';
import {
  BlockCache,
  SHARD_READS,
  ShardReader,
  expiredSerials,
  prepareShardIndex,
  type ShardSnapshot,
} from '@shoal/shard';
import { answerInGroups } from './call-groups.js';
import { faissOnThisThread } from './faiss-on-thread.js';
import { HeldSnapshots } from './held-snapshots.js';
import { lending, type Needs } from './lending.js';
import { OpenShards } from './open-shards.js';
import { checkCurrent, readDocuments } from './hit-documents.js';
import { runStep, type StepResult } from './query-step.js';
import { checkpointOf, type StopSignal } from './stop-signal.js';

type PackedStep = Omit<StepResult, 'reply'> & { reply: Uint8Array };

const cache = new BlockCache(192 * 1024 * 1024);
const readers = new OpenShards<ShardReader>();
const held = new HeldSnapshots();

function snapshotOf(shard: string, now: number | undefined): ShardSnapshot {
  return readers.get(shard).snapshot(now);
}

function withSnapshot<T>(shard: string, now: number | undefined, use: (snapshot: ShardSnapshot) => T): T {
  const snapshot = snapshotOf(shard, now);
  try {
    return use(snapshot);
  } finally {
    snapshot.release();
  }
}

const calls = {
  open(shard: string, folder: string): void {
    readers.add(shard, new ShardReader(folder, { cache, faiss: faissOnThisThread() }));
  },

  query(request: QueryRequest, signal: StopSignal, lent: LentContents): PackedStep | Needs {
    const { query, holdMs, shards, share, now } = request;
    const step = decode<QueryStep>(request.step);
    const take = (shard: string): ShardSnapshot => snapshotOf(shard, now);
    let keeps = false;
    try {
      const snapshots = holdMs === undefined ? held.resume(query) : held.begin(query, holdMs, shards, take);
      const result = lending(snapshots, lent, () => runStep(snapshots, step, share, checkpointOf(signal)));
      // A first step that is run again takes new snapshots.
      keeps = 'needs' in result ? holdMs === undefined : result.reply.held;
      return 'needs' in result ? result : { reply: packReply(result.reply), builds: result.builds };
    } finally {
      if (!keeps) held.end(query);
    }
  },

  fetch({ query, shards, serials, content }: FetchRequest): Document[][] {
    try {
      if (serials.every(({ length }) => length === 0)) return shards.map(() => []);
      if (held.has(query)) return readDocuments(held.resume(query), shards, serials, content);
      const snapshots = held.begin(query, 0, shards, (shard) => snapshotOf(shard, undefined));
      checkCurrent(snapshots, shards, serials);
      return readDocuments(snapshots, shards, serials, content);
    } finally {
      held.end(query);
    }
  },

  read({ name, shards, inputs, now }: ReadRequest, signal: StopSignal): unknown[] {
    const moment = { now, checkpoint: checkpointOf(signal) };
    return shards.map((shard, place) =>
      withSnapshot(shard, now, (snapshot) => SHARD_READS[name](snapshot, inputs[place] as never, moment)),
    );
  },

  get: (shard: string, id: string, now?: number): Document | null =>
    withSnapshot(shard, now, (snapshot) => {
      const serial = snapshot.serialOf(id);
      return serial === undefined ? null : snapshot.document(serial, true);
    }),

  outcomes: (shard: string, operations: string[]): (Outcome | undefined)[] => readers.get(shard).outcomes(operations),

  status: (shard: string, now?: number): ShardCounts & { bytes: number } =>
    withSnapshot(shard, now, ({ counts }) => ({ ...counts, bytes: readers.get(shard).bytes })),

  expired: (shard: string, now: number, most: number): number[] =>
    withSnapshot(shard, now, ({ parts }) => {
      const serials: number[] = [];
      for (const serial of expiredSerials(parts.index)) if (serials.push(serial) === most) break;
      return serials;
    }),

  prepareIndex: (shard: string, spec: IndexSpec, failure?: string): boolean =>
    withSnapshot(shard, undefined, (snapshot) => prepareShardIndex(snapshot, spec, failure)),

  close(shard: string): Promise<void> {
    held.endAllOn(shard);
    return readers.close(shard);
  },
};

export type SearchCalls = typeof calls;
export default answerInGroups(calls);
