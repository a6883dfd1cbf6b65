import type { Document, MetaFilter } from './document.js';
import type { ShardRead } from './shard-reads.js';

/** Which of a document's revisions to read, newest first. */
export interface RevisionChoice {
  offset: number;
  limit: number;
  /** Only those of this second, or the one of this version. */
  updatedAt?: number;
  version?: number;
}

/** Where a reader of the change feed stands in one shard. */
export interface FeedPlace {
  /** It has every change up to this serial. At 0 it has nothing. */
  after: number;
  /** It began with nothing when the shard was at this serial, so it needs no removal from before. */
  base: number;
  /** That of the shard whose serials these are, or 0 if it is not known. */
  begunAt: number;
}

export interface Removal {
  key: string;
  lang: string;
  /** Unix seconds. */
  removedAt: number;
  expired?: boolean;
}

export type ShardChange = { serial: number } & ({ document: Document } | { removal: Removal });

/** The next changes of one shard, from one snapshot. */
export interface FeedPiece {
  changes: ShardChange[];
  /** It has every change up to this serial. */
  reached: number;
  /** The shard's newest serial. */
  head: number;
  /** The newest serial of a removal that the shard no longer remembers. */
  forgotten: number;
  begunAt: number;
}

export interface DocumentReads {
  /** By id, without its content. */
  documentMeta: ShardRead<string, Document | null>;
  /** Null when there is no such document. `total` counts all that it has. */
  revisions: ShardRead<{ id: string } & RevisionChoice, { revisions: Document[]; total: number } | null>;
  /** The first in the order of their ids. */
  documentsByHash: ShardRead<
    { hash: string; limit: number; content: boolean },
    { documents: Document[]; total: number }
  >;
  idsByHash: ShardRead<{ hash: string; limit: number }, string[]>;
  /** Up to `count` different documents, each as likely as any other, of the `total` that pass the filter. */
  sample: ShardRead<{ count: number; filter: MetaFilter; content: boolean }, { documents: Document[]; total: number }>;
  /** It ends after `limit` changes, or with the one that takes it past `bytes`. */
  changes: ShardRead<{ after: number; limit: number; bytes: number; content: boolean }, FeedPiece>;
}
