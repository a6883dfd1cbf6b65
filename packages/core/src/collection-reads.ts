import type { Document, Meta, MetaFilter } from './document.js';
import type { FacetCounts } from './search.js';
import type { ShardRead } from './shard-reads.js';
import type { LooseObject } from './storage.js';

export const SECONDS_A_DAY = 86_400;
export const TIME_FIELDS = ['addedAt', 'updatedAt'] as const;

export interface AggregateRequest {
  filter: MetaFilter;
  /** Metadata keys. */
  facets: string[];
  times: (typeof TIME_FIELDS)[number][];
}

/** Days since 1970 in UTC, with the number of documents in each. Every interval of a histogram is made of whole days. */
export type DayCounts = [day: number, count: number][];

export interface Aggregate {
  total: number;
  facets: FacetCounts;
  /** For each of `times`. */
  days: DayCounts[];
}

export interface ExportedDocument extends Document {
  /** Its id inside the collection. */
  id: string;
  /** The caller's own, as float32. */
  vector?: Uint8Array;
}

export interface ExportPage {
  /** By ascending id. At least one, unless it is the last page. */
  documents: ExportedDocument[];
  last: boolean;
}

/** Reads of all of a shard's unexpired documents, and of its objects in a bucket. */
export interface CollectionReads {
  aggregate: ShardRead<AggregateRequest, Aggregate>;
  /** The first `most` values of each key. */
  metaValues: ShardRead<{ most: number }, Meta>;
  /** About `bytes` of the documents whose ids come after `after`. */
  exportPage: ShardRead<{ filter: MetaFilter; after: string; bytes: number }, ExportPage>;
  /** The first few that were let go before a time. */
  looseObjects: ShardRead<{ before: number }, LooseObject[]>;
  /** Those of `names` that nothing refers to, at a position of the log at which the shard's fence is `fence`. */
  unusedObjects: ShardRead<{ names: string[] }, { names: string[]; fence: number; position: number }>;
}
