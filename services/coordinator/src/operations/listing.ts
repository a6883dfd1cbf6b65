import { SORT_FIELDS, type ListOrder } from '@shoal/core';
import { listingOrder, mergeHits } from '@shoal/ranking';
import { z } from 'zod';
import { runQuery } from '../search/query.js';
import { readOn } from './access-rules.js';
import { choice, collectionName, count, filterMeta, flag } from './fields.js';
import { defineOperation } from './operation.js';
import { showDocument, type DocumentReply } from './replies.js';

export interface Listing {
  documents: DocumentReply[];
  /** Matching documents on all pages. */
  total: number;
  missingShards: string[];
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
  async run({ reads }, input): Promise<Listing> {
    const order: ListOrder = input.sort
      ? { field: input.sort, ascending: input.asc }
      : { field: 'id', ascending: true };
    const k = input.offset + input.limit;
    const listing = await runQuery(reads, input, async (query) => {
      const attach = input.offset === 0 ? query.attaching(input.includeContent) : undefined;
      const replies = await query.step({ list: { order, k, filter: input.filterMeta }, attach });
      const found = replies.map(({ list }) => list?.hits ?? []);
      const page = mergeHits(found, k, listingOrder(order)).slice(input.offset);
      const documents = await query.documents(page, input.includeContent);
      return {
        documents: documents.map((document) => showDocument(input.collection, document)),
        total: replies.reduce((sum, { list }) => sum + (list?.total ?? 0), 0),
        missingShards: query.missingShards,
      };
    });
    return listing ?? { documents: [], total: 0, missingShards: [] };
  },
});
