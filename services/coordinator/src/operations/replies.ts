import { publicId, type Document, type FacetCounts, type Settings } from '@shoal/core';
import { cutFacet, type FacetRequest } from '@shoal/ranking';
import type { Query } from '../search/query.js';
import type { Operation } from './operation.js';

/** A document as the API shows it. */
export interface DocumentReply {
  id: string;
  key: string;
  lang: string;
  meta: Record<string, string[]>;
  contentMd: string;
  addedAt: number;
  updatedAt: number;
  version: number;
  expiresAt?: number;
}

export function showDocument(collection: string, document: Document, withContent = true): DocumentReply {
  const { key, lang, meta, content, addedAt, updatedAt, version, expiresAt } = document;
  const id = publicId(collection, key, lang);
  return {
    id,
    key,
    lang,
    meta: Object.fromEntries(meta),
    contentMd: withContent ? content : '',
    addedAt,
    updatedAt,
    version,
    expiresAt,
  };
}

export interface SearchStats {
  durationMs: number;
  queryTerms: string[];
  /** Documents in the collection; for a vector search, its vectors. */
  indexSize: number;
  totalTokens: number;
}

/** What every ranked search replies with. The optional fields say where it gave less than was asked for. */
export interface SearchReply<Result> {
  results: Result[];
  total: number;
  nextCursor?: string;
  /** There are no more pages, though more documents may match. */
  windowExhausted?: true;
  searchStats?: SearchStats;
  missingShards?: string[];
  warnings?: string[];
}

/** A keyword, vector or hybrid search, for work that runs any of them. */
export type RankedSearch = Operation<SearchReply<{ document: DocumentReply; score?: number; combinedScore?: number }>>;

/** What a search found, before it is shown. */
export interface Findings<Result> {
  results: Result[];
  indexSize: number;
  query?: Query;
  nextCursor?: string;
  windowExhausted?: boolean;
  warnings?: string[];
}

/**
 * A collection that does not exist has no findings. Add to the result with `Object.assign`: V8 makes a hidden class
 * anew, on every call, for each field that follows a leading spread.
 */
export function searchReply<Result>(
  { settings }: { settings: Settings },
  { results, indexSize, query, warnings, nextCursor, windowExhausted }: Findings<Result> = {
    results: [],
    indexSize: 0,
  },
  startedAt: number,
  { queryTerms, totalTokens }: Pick<SearchStats, 'queryTerms' | 'totalTokens'>,
): SearchReply<Result> {
  const durationMs = Math.round((performance.now() - startedAt) * 1000) / 1000;
  return {
    results,
    total: results.length,
    nextCursor,
    windowExhausted: windowExhausted || undefined,
    searchStats: settings.searchStats === 'on' ? { durationMs, queryTerms, indexSize, totalTokens } : undefined,
    missingShards: query?.missingShards.length ? query.missingShards : undefined,
    warnings: warnings?.length ? warnings : undefined,
  };
}

export function showFacets(
  requests: FacetRequest[] | undefined,
  counts: FacetCounts | undefined,
): Record<string, { value: string; count: number }[]> | undefined {
  return (
    requests && Object.fromEntries(requests.map((facet, at) => [facet.field, cutFacet(counts?.[at] ?? [], facet)]))
  );
}
