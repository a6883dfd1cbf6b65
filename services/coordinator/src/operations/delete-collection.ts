import { ShoalError, shardName, type Collection } from '@shoal/core';
import { z } from 'zod';
import { collectionStatus, total } from '../cluster/shard-status.js';
import { keyedRequestId } from '../cluster/write-path.js';
import { writeOn } from './access-rules.js';
import { collectionName } from './fields.js';
import { defineOperation, type Context } from './operation.js';

const COUNT_MS = 5000;

interface Target {
  /** Absent when there was no such collection. */
  collection?: Collection;
  documents: number;
  missingShards: string[];
}

/** A collection that has lost a shard can still be deleted. The count is then of the others. */
async function chooseTarget({ cluster, reads }: Context, name: string): Promise<Target> {
  await cluster.catalog.sync();
  const collection = cluster.catalog.collection(name);
  const status = await collectionStatus(reads, { collection: name, allowPartial: true, patienceMs: COUNT_MS }).catch(
    () => undefined,
  );
  const everyShard = collection?.shards.map(({ id }) => shardName(collection, id)) ?? [];
  return {
    collection,
    documents: total(status?.shards ?? [], 'documents'),
    missingShards: status?.missingShards ?? everyShard,
  };
}

export const deleteCollection = defineOperation({
  summary: 'Deletes a collection with all its documents.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName }),
  missing: () => 'missing collection',
  async run(context, { collection: name }, { idempotencyKey }) {
    const { cluster, collections } = context;
    const alias = (await context.aliases.list()).find(({ collection }) => collection === name)?.alias;
    if (alias !== undefined) {
      const why = `alias ${JSON.stringify(alias)} stands for collection ${JSON.stringify(name)}`;
      throw new ShoalError('conflict', `${why}: switch or delete the alias first`);
    }
    const choose = (): Promise<Target> => chooseTarget(context, name);
    const request = idempotencyKey && keyedRequestId(idempotencyKey, ['delete-collection', name]);
    const { collection, documents, missingShards } = await (request
      ? cluster.decisions.once(request, choose)
      : choose());
    if (collection) await collections.drop(collection);
    return {
      status: 'ok',
      collection: name,
      deletedCount: documents,
      missingShards: missingShards.length > 0 ? missingShards : undefined,
    };
  },
});
