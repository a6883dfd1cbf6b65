import { SORT_FIELDS, type ListOrder } from '@shoal/core';
import { listingOrder, mergeHits } from '@shoal/ranking';
import { z } from 'zod';
import { route, type Cluster } from '../cluster/cluster.js';
import { shardStatuses, total } from '../cluster/shard-status.js';
import { keyedOperationId } from '../cluster/write-path.js';
import { QUERY_MS, runQuery } from '../search/query.js';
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
  input: z.object({
    collection: collectionName,
    filterMeta,
    sort: choice('sort', SORT_FIELDS),
    asc: flag,
    limit: count(50, 'listing'),
    offset: count(0, 'listing'),
    allowPartial: flag,
  }),
  missing: () => 'missing collection',
  async run({ cluster }, input): Promise<Listing> {
    const order: ListOrder = input.sort
      ? { field: input.sort, ascending: input.asc }
      : { field: 'id', ascending: true };
    const k = input.offset + input.limit;
    const listing = await runQuery(cluster, input, async (query) => {
      const attach = input.offset === 0 ? query.attaching(true) : undefined;
      const replies = await query.step({ list: { order, k, filter: input.filterMeta }, attach });
      const found = replies.map(({ list }) => list?.hits ?? []);
      const documents = await query.documents(mergeHits(found, k, listingOrder(order)).slice(input.offset), true);
      return {
        documents: documents.map((document) => showDocument(input.collection, document)),
        total: replies.reduce((sum, { list }) => sum + (list?.total ?? 0), 0),
        missingShards: query.missingShards,
      };
    });
    return listing ?? { documents: [], total: 0, missingShards: [] };
  },
});

interface Target {
  /** Absent when there was no such collection. */
  id?: string;
  workers: string[];
  documents: number;
}

function chooseTarget(cluster: Cluster, name: string): Promise<Target> {
  return cluster.retryStale(async () => {
    await cluster.catalog.sync();
    const collection = cluster.catalog.collection(name);
    if (!collection) return { workers: [], documents: 0 };
    const documents = total(await shardStatuses(cluster, collection), 'documents');
    return { id: collection.id, workers: [...route(collection).routes.keys()], documents };
  });
}

export const deleteCollection = defineOperation({
  input: z.object({ collection: collectionName }),
  missing: () => 'missing collection',
  async run({ cluster }, { collection }, { idempotencyKey }) {
    const choose = (): Promise<Target> => chooseTarget(cluster, collection);
    const operation = idempotencyKey && keyedOperationId(idempotencyKey, ['delete-collection', collection]);
    const target = await (operation ? cluster.decisions.once(operation, choose) : choose());
    if (target.id !== undefined) await cluster.catalog.dropCollection(collection, target.id);
    // After this no coordinator can read it, however old its catalog. A worker that is down removes it as it starts.
    await Promise.allSettled(
      target.workers.map((id) => cluster.workers.call(id, 'reconcile', { collection }, QUERY_MS)),
    );
    return { status: 'ok', collection, deletedCount: target.documents };
  },
});
