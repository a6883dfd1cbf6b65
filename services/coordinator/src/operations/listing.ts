import { SORT_FIELDS, type ListOrder, type MetaFilter } from '@shoal/core';
import { listingOrder, mergeHits } from '@shoal/ranking';
import { z } from 'zod';
import { runQuery } from '../search/query.js';
import { readOn } from './access-rules.js';
import { choice, collectionName, count, filterMeta, flag } from './fields.js';
import { defineOperation, type Context } from './operation.js';
import { showDocument, type DocumentReply } from './replies.js';

export interface Listing {
  documents: DocumentReply[];
  /** Matching documents on all pages. */
  total: number;
  missingShards: string[];
}

interface PageRequest {
  collection: string;
  filterMeta: MetaFilter;
  offset: number;
  limit: number;
  sort?: (typeof SORT_FIELDS)[number];
  asc?: boolean;
  includeContent?: boolean;
  allowPartial?: boolean;
}

/** Checks neither the request nor the caller. */
export async function listPage({ reads }: Context, request: PageRequest): Promise<Listing> {
  const { collection, filterMeta: filter, offset, limit, sort, asc = false, includeContent = true } = request;
  const order: ListOrder = sort ? { field: sort, ascending: asc } : { field: 'id', ascending: true };
  const k = offset + limit;
  const listing = await runQuery(reads, request, async (query) => {
    const attach = offset === 0 ? query.attaching(includeContent) : undefined;
    const replies = await query.step({ list: { order, k, filter }, attach });
    const found = replies.map(({ list }) => list?.hits ?? []);
    const documents = await query.documents(mergeHits(found, k, listingOrder(order)).slice(offset), includeContent);
    return {
      documents: documents.map((document) => showDocument(collection, document)),
      total: replies.reduce((sum, { list }) => sum + (list?.total ?? 0), 0),
      missingShards: query.missingShards,
    };
  });
  return listing ?? { documents: [], total: 0, missingShards: [] };
}

export const listDocuments = defineOperation({
  summary: 'Lists documents by their metadata, sorted and in pages.',
  access: readOn('collection'),
  input: z.object({
    collection: collectionName,
    filterMeta,
    sort: choice('sort', SORT_FIELDS),
    asc: flag,
    limit: count(50, 'page'),
    offset: count(0, 'listing'),
    includeContent: z.boolean().default(true),
    allowPartial: flag,
  }),
  missing: () => 'missing collection',
  run: listPage,
});
