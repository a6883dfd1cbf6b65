import { publicId, type Document } from '@shoal/core';
import type { Query } from '../search/query.js';

/** A document as the API shows it. */
export interface DocumentReply {
  id: string;
  key: string;
  lang: string;
  meta: Record<string, string[]>;
  contentMd: string;
  addedAt: number;
  updatedAt: number;
}

export function showDocument(collection: string, document: Document): DocumentReply {
  const { key, lang, meta, content, addedAt, updatedAt } = document;
  const id = publicId(collection, key, lang);
  return { id, key, lang, meta: Object.fromEntries(meta), contentMd: content, addedAt, updatedAt };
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
  searchStats: SearchStats;
  missingShards?: string[];
  warnings?: string[];
}

/** What a search found, before it is shown. */
export interface Findings<Result> {
  results: Result[];
  indexSize: number;
  query?: Query;
  warnings?: string[];
}

export function searchReply<Result>(
  { results, indexSize, query, warnings }: Findings<Result>,
  asked: { startedAt: number; queryTerms: string[]; totalTokens: number },
): SearchReply<Result> {
  const durationMs = Math.round((performance.now() - asked.startedAt) * 1000) / 1000;
  return {
    results,
    total: results.length,
    searchStats: { durationMs, queryTerms: asked.queryTerms, indexSize, totalTokens: asked.totalTokens },
    missingShards: query?.missingShards.length ? query.missingShards : undefined,
    warnings: warnings?.length ? warnings : undefined,
  };
}
