import type { Document, Meta } from './document.js';
import type { Audience, SettleEvents } from './events.js';
import type { ControlChange } from './replication.js';
import type { LentContents, Resend, SweepChange } from './storage.js';
import type { GenerationChange } from './vector-generations.js';

/** An import whose parts run side by side, and the place of one part in its order. */
export type KeyClaim = [importId: string, part: number];

/** A document as it is written. It replaces all of an earlier one but `addedAt`, and what `keep` names. */
export interface DocumentWrite {
  key: string;
  lang: string;
  /** What to analyse it as, when `lang` has no rules and the default is not English. */
  fallbackLang?: string;
  meta: Meta;
  content: string;
  /** In a collection that keeps its contents in a bucket, the object that has this one. */
  object?: string;
  /** The caller's own vector, as float32. The document is then not embedded. */
  vector?: Uint8Array;
  saveRevision?: boolean;
  skipText?: boolean;
  skipEmbedding?: boolean;
  /** The write fires no webhook. */
  skipWebhooks?: boolean;
  /**
   * What an importer derived the key from. Such a write leaves alone a document from any other source, and one that it
   * would not change.
   */
  source?: string;
  /** Where another source has the key by a later part of the same import, the write gives `keyOutranked`... */
  claim?: KeyClaim;
  /** ...unless it names that source here, and then it takes the key. */
  displaces?: string;
  /** Leaves alone a document that has this content, whatever its metadata. */
  skipUnchanged?: boolean;
  /** The version that the document must have, or 0 if it must not exist. */
  ifVersion?: number;
  /** Seconds from the write until it expires. Without a positive one, or `expiresAt`, it never does. */
  ttl?: number;
  /** Unix seconds, for a document that brings its own times. */
  addedAt?: number;
  updatedAt?: number;
  expiresAt?: number;
  /** Makes it an edit: the document must exist, and keeps its spelling and these parts, whatever is given for them. */
  keep?: ('meta' | 'content' | 'expiresAt' | 'updatedAt')[];
}

/** What each document of a delete must have, or else be left alone. */
export interface DeleteCondition {
  ifVersion?: number;
  /** Of its content. */
  ifHash?: string;
}

/** How far a truncation of revisions has come: through the documents' serials, then through the origins of revisions. */
export interface TruncationPlace {
  pass: 'documents' | 'revisions';
  first: number;
  last: number;
}

/** The embedding of one version of a document, or why it cannot have one. */
export type Embedding = { serial: number; generation?: number } & (
  | {
      /** The start and end of each chunk in the content, in UTF-16 units. Empty for a blank document. */
      spans: number[];
      /** Float32, one vector for each chunk. */
      vectors: Uint8Array;
    }
  | { error: string }
);

/** `places` are the indexes in the caller's request: a shard applies each place of a request once, however grouped. */
export type DataChange =
  | { kind: 'put'; documents: DocumentWrite[]; places?: number[]; lent?: LentContents; audience?: Audience }
  /** The change feed remembers the removals for `rememberMs`. */
  | ({ kind: 'delete'; ids: string[]; places?: number[]; rememberMs?: number; audience?: Audience } & DeleteCondition)
  /** Deletes those of these versions that are still there, and have expired. */
  | { kind: 'expire'; serials: number[]; rememberMs: number; audience?: Audience }
  | SettleEvents
  /** Leaves the next few documents with their newest `keep` revisions. */
  | { kind: 'truncate'; keep: number; from?: TruncationPlace }
  | GenerationChange
  | { kind: 'embed'; model: string; embeddings: Embedding[] }
  /** Indexes again the first few documents with serials from `first` to `last`, which is at first the newest. */
  | { kind: 'reindex'; first: number; last?: number; fallbackLang?: string; lent?: LentContents };

export type Change = DataChange | SweepChange | ControlChange;

export type WriteResult =
  | 'added'
  | 'updated'
  | 'unchanged'
  | 'keyTaken'
  | 'keyOutranked'
  | 'wrongDimensions'
  | 'conflict'
  | 'deleted'
  | 'missing';

/** What came of a change. A shard keeps it, and repeats it when the same operation comes again. */
export interface Outcome {
  /** One for each document of a put, or id of a delete. */
  results: WriteResult[];
  places?: number[];
  /** Nothing was done, because the shard's log has ended: route the change again. */
  sealed?: boolean;
  resend?: Resend;
  /** `rest` is what a reindex has left to do. */
  reindexed?: { documents: number; rest?: { first: number; last: number } };
  /** What a truncation has left to do. */
  untruncated?: TruncationPlace;
  /** For a put: read them with `stampAt`. */
  stamps?: number[];
  /** What a put of one edit has made. */
  edited?: Document;
}

/** An operation, or a part of one that is too large for a message. Its last part to arrive applies it. */
export interface LogEntry {
  /** For a change with places, the id of its request, a `/`, and a part of its own. */
  operation: string;
  /** The sender's clock, in Unix milliseconds: a shard has no clock of its own. */
  time: number;
  /** Until then the shard keeps the outcome, or the parts that have come. */
  keepUntil: number;
  part: number;
  parts: number;
  /** This part of the encoded Change. */
  bytes: Uint8Array;
}

/** One message of a shard's log: `LogEntry[]`, sealed as a 'log record'. Positions count from 1. */
export interface LogRecord {
  position: number;
  bytes: Uint8Array;
}
