import type { Failure } from './errors.js';
import type { QueryApi, ShardsRequest } from './messages.js';

/** A place in a shard's in-sync set. No write is acknowledged until its worker has applied it, or it has been removed. */
export interface Member {
  worker: string;
  /** Names this one join. A worker that has given a ticket up never serves under it again. */
  ticket: string;
  /** The lease that it serves under. Absent for a shard's only copy, which needs none, and beside which none may join. */
  session?: string;
}

/** `sealed`: its log takes no more writes, since it is being split. `retired`: it serves no more reads either. */
export type ShardPhase = 'open' | 'sealed' | 'retired';

/** Changes to a shard that are not to its documents. They go through its log, so all copies agree on when they happen. */
export type ControlChange =
  | { kind: 'join'; member: Member; replaces: string[] }
  | { kind: 'leave'; ticket: string }
  | { kind: 'phase'; phase: 'sealed' | 'retired' };

/** A copy's word that it has applied a write, and who else had to at that point. */
export interface Acknowledgement {
  /** An encoded Outcome. */
  outcome: Uint8Array;
  position: number;
  members: Member[];
}

export interface ShardCounts {
  documents: number;
  revisions: number;
  metaValues: number;
  /** Documents that have an expiry. */
  expiring: number;
  /** The XOR of the documents' checksums. Shards' add up by `showChecksum`. */
  checksum: number;
  /** Documents with vectors, and the number of those vectors. */
  embedded: number;
  vectors: number;
  /** Documents that wait to be embedded, and those that cannot be. */
  pending: number;
  unembeddable: number;
}

export interface ShardStatus extends ShardCounts {
  shard: string;
  bytes: number;
  /** Why the copy applies no writes, when it does not. */
  stalled?: string;
}

export interface ReplicaReport {
  shard: string;
  /**
   * `serving`: in sync. `inheriting`: the child of a split, level with its parent's log. `failed`: it has no usable
   * files and no way to get them.
   */
  state: 'serving' | 'syncing' | 'inheriting' | 'failed';
  position: number;
  bytes: number;
  /** Documents that wait to be embedded. */
  pending: number;
  /** The events that each subscriber is owed. */
  outbox?: [subscriber: string, events: number][];
  members: Member[];
  phase: ShardPhase;
  /** Why it has failed, or applies no writes. */
  problem?: Failure;
  /** By generation, why its documents are not being embedded. Only the copy that embeds them knows. */
  embeddingErrors?: [generation: number, reason: string][];
}

export interface WorkerReport {
  /** Bytes that it may still use. At zero it takes no writes and no new copies. */
  room: number;
  replicas: ReplicaReport[];
  load: { queues: Record<string, number>; residentBytes: number; cpuSeconds: number };
}

/** What reading every value of one copy found. Copies at one log position have the same checksums. */
export interface Verification {
  position: number;
  documents: number;
  checksums: { documents: string; postings: string; vectors: string };
  problems: string[];
}

export interface ShardRequest {
  collection: string;
  shard: string;
}

/** Sends a shard's files as numbered pieces, each sealed as a 'snapshot'. */
export interface SnapshotApi {
  /** Resolves to a token. The log is kept from the snapshot's position until well after its last piece is read. */
  snapshotBegin(request: ShardRequest & { atLeast: number }): Promise<string>;
  /** Null after the last. */
  snapshotPiece(request: { token: string; index: number }): Promise<Uint8Array | null>;
}

/** What coordinators and other workers ask about a worker's copies. One that it should not have gives 'stale'. */
export interface ReplicaApi extends SnapshotApi {
  /** Waits until the log is applied up to `position`. */
  acknowledge(request: ShardRequest & { position: number; operation: string }): Promise<Acknowledgement>;
  /** True when the worker will never serve under this ticket again. A copy that is stuck gives its ticket up. */
  surrender(request: { shard: string; ticket: string }): Promise<boolean>;
  /** The position up to which this worker has no more need of a shard's log, or null if it needs none of it. */
  doneWithLog(request: { shard: string }): Promise<number | null>;
  status(request: ShardsRequest): Promise<ShardStatus[]>;
  report(request: null): Promise<WorkerReport>;
  /** Returns when the worker has opened and removed shards as the catalog now says. */
  reconcile(request: { collection: string }): Promise<null>;
  /** Fills a shard of a collection that is being restored, from whoever answers as `source`. */
  seed(request: ShardRequest & { source: string; sourceShard: string }): Promise<null>;
  /** Stops applying the log for a moment, and resolves to the position. */
  pause(request: ShardRequest): Promise<number>;
  /** Verifies a paused copy as it is at `position`, while it goes on. */
  verify(request: ShardRequest & { position: number }): Promise<Verification>;
}

export type WorkerApi = QueryApi & ReplicaApi;
