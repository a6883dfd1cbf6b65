import type { KeyClaim, HashRange, Member, Meta, ShardCounts, ShardPhase, Stamp } from '@shoal/core';
import type { SegmentInfo } from '@shoal/fulltext';
import type { GenerationState } from './generations.js';

/** All that changes with each transaction, in one value. */
export interface ShardState extends GenerationState {
  /** The last log record applied. */
  position: number;
  /** Every put and delete takes the next serial, so replicas number documents alike. */
  lastSerial: number;
  counts: ShardCounts;
  /** The time of its first write. It tells this history from another with the same serials, as after a memory shard's restart. */
  begunAt: number;
  /** The change feed has every removal with a greater serial. */
  forgottenSerial: number;
  /** While an upgrade from an older format is under way, the serial to go on from. */
  upgradeFrom?: number;
  /** No write may bring an object of a bucket that is older, in Unix milliseconds. */
  objectFence?: number;
  /** How many rows each subscriber has in the outbox. */
  outbox?: [subscriber: string, events: number][];
  /** The in-sync set. */
  members: Member[];
  phase: ShardPhase;
  /** In the child of a split, until it starts its own log: so far it is a whole copy of its parent, and follows that. */
  inherits?: Inheritance;

  /** The rest is this copy's own: replicas merge at their own pace. */
  segments: SegmentInfo[];
  lastSegment: number;
  /** Segments that a merge has begun to store. After a crash they are waste. */
  unfinished: number[];
}

export interface Inheritance {
  parent: string;
  range: HashRange;
}

export function emptyState(): ShardState {
  return {
    position: 0,
    lastSerial: 0,
    begunAt: 0,
    forgottenSerial: 0,
    counts: {
      documents: 0,
      revisions: 0,
      metaValues: 0,
      expiring: 0,
      checksum: 0,
      embedded: 0,
      vectors: 0,
      pending: 0,
      unembeddable: 0,
    },
    dimensions: 0,
    lastVectorEntry: 0,
    lastVectorRemoval: 0,
    members: [],
    phase: 'open',
    segments: [],
    lastSegment: 0,
    unfinished: [],
  };
}

/** Makes what a shard holds the starting point of a log that has no records yet. */
export function beginNewLog(state: ShardState): void {
  Object.assign(state, { position: 0, members: [], phase: 'open', inherits: undefined });
}

/** One version of a document, without its content. */
export interface StoredDocument extends Stamp {
  key: string;
  lang: string;
  fallbackLang?: string;
  meta: Meta;
  /** Of its content: see `hashOfContent`. */
  hash: string;
  /** The serial of version 1, under which its revisions are kept. Absent while that is its own serial. */
  origin?: number;
  /** Whether this version counts as a revision, and so is kept when it is replaced. */
  saveRevision?: boolean;
  skipText?: boolean;
  skipEmbedding?: boolean;
  source?: string;
  claim?: KeyClaim;
}

/** A revision's origin and version. */
export type RevisionKey = [origin: number, version: number];

/** What the change feed remembers of a document that was deleted, or expired. */
export interface StoredRemoval {
  key: string;
  lang: string;
  /** Unix seconds. */
  removedAt: number;
  expired?: boolean;
  /** Unix milliseconds. */
  keepUntil: number;
}

/** What became of a document that has left the embedding queue, or that brought its own vector. */
export interface StoredEmbedding {
  /** Its key in the vectors table. Absent when it has none. */
  entry?: number;
  chunks: number;
  /** Absent for a caller's own vector. */
  model?: string;
  spans?: number[];
  error?: string;
}
