import type { Document, MetaFilter } from './document.js';
import type { FacetCounts, Filters, Hit, ListOrder, TextSearch } from './search.js';
import type { ReadRequest } from './shard-reads.js';
import type { StatisticsRequest, TextPlan, TextQuery, TextStatistics } from './text-query.js';
import type { IndexParameters, Metric, VectorAlgorithm } from './vectors.js';

/** A plan is made from the whole collection's statistics. A collection's only shard makes its own, from the query. */
export type TextRequest = TextSearch & ({ plan: TextPlan } | { query: TextQuery });

export interface VectorRequest extends Filters {
  /** Float32. */
  vector: Uint8Array;
  algorithm: VectorAlgorithm;
  parameters?: IndexParameters;
  metric: Metric;
  k: number;
  threshold: number;
  /** The set of vectors that `vector` is comparable with. A query's steps fill it in. */
  generation?: number;
  /** Whether hits come with their `span`. */
  spans?: boolean;
}

export interface ListRequest {
  order: ListOrder;
  k: number;
  filter: MetaFilter;
}

/** The work of one step of a query. */
export interface QueryStep {
  statistics?: StatisticsRequest;
  text?: TextRequest;
  /** Has `text`, which is a query, ranked by the statistics of the shards at hand, for the coordinator to score again. */
  provisional?: boolean;
  /** Only in a query's first step: a vector index follows the newest snapshot. */
  vector?: VectorRequest;
  list?: ListRequest;
  attach?: Attachment;
}

/** The strategies of fusion that need no training. */
export type Fusion = { strategy: 'alpha'; alpha: number } | { strategy: 'rrf'; k: number };

/** Makes a search the last of its query: the best hits come with their documents, and the snapshots are let go. */
export interface Attachment {
  content: boolean;
  /** Roughly in bytes. If it runs out, the snapshots are held for a `fetch`. */
  budget: number;
  /** Only the documents come that are likely to be among the first this many of the whole collection. */
  page?: number;
  /** What ranks the hits of a step that has both keywords and a vector. */
  fusion?: Fusion;
}

/** Every request names the collection, so that a worker that has not heard of a shard knows what to look up. */
export interface ShardsRequest {
  collection: string;
  shards: string[];
  /** The coordinator's clock, in Unix milliseconds. What has expired by then is not seen. */
  now?: number;
}

export interface QueryRequest extends ShardsRequest {
  /** An encoded QueryStep. Only the search threads read it. */
  step: Uint8Array;
  /** The part of the query's documents that `shards` can be expected to have, from 0 to 1. */
  share: number;
  /** Names the snapshots that all steps of a query read. */
  query: string;
  /** In a first step, how long to hold them at most. Later steps have none. */
  holdMs?: number;
  /** What is left until the search's deadline. */
  timeoutMs: number;
}

export interface ShardHit extends Hit {
  shard: string;
  document?: Document;
  /** In a provisional search, its length, then each unit that adds to its score, followed by that unit's frequency. */
  evidence?: number[];
}

/** What some shards ranked by in a provisional search, which has one field. */
export interface Provisional {
  documents: number;
  tokens: number;
  /** For each term of the plan. */
  holders: number[];
  /** For each unit of the plan. */
  weights: number[];
  perToken: number;
  /** No match that was left out scored more. Absent when none was. */
  floor?: number;
}

/** The answer for the shards of one search thread. Hits are merged, best first. */
export interface QueryReply {
  shards: string[];
  /** For each shard, a number that changes whenever its text statistics may have. */
  versions: number[];
  statistics?: TextStatistics;
  text?: ShardHit[];
  provisional?: Provisional;
  /** The plan that a shard made itself. */
  plan?: TextPlan;
  counted?: { total: number; facets: FacetCounts };
  /** `algorithms` are those that ran, on the shards that have vectors. */
  vector?: { hits: ShardHit[]; algorithms: VectorAlgorithm[]; vectors: number };
  list?: { hits: ShardHit[]; total: number };
  /** Documents in these shards. */
  documents: number;
  /** Whether the snapshots are held until a `fetch`. */
  held: boolean;
}

/**
 * Ends a query on a worker: reads documents from its snapshots, and lets them go. If they have gone already it reads
 * new ones, where a document that has been replaced since is `stale`.
 */
export interface FetchRequest extends ShardsRequest {
  query: string;
  /** For each of `shards`. */
  serials: number[][];
  content: boolean;
}

/** What a coordinator asks of a worker to answer a query. */
export interface QueryApi {
  /** Resolves to a packed QueryReply from each search thread. */
  query(request: QueryRequest): Promise<Uint8Array[]>;
  fetch(request: FetchRequest): Promise<Document[][]>;
  /** Stops the steps of a query that are waiting or running. */
  cancel(request: { query: string }): Promise<null>;
  /** Resolves to each shard's output. */
  read(request: ReadRequest): Promise<unknown[]>;
  get(request: { collection: string; shard: string; id: string; now?: number }): Promise<Document | null>;
}
