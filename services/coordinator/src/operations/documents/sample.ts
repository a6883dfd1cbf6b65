import { checkReplySize, sizeOfDocument } from '@shoal/core';
import { z } from 'zod';
import { askShards } from '../../cluster/shard-reads.js';
import { readOn } from '../access-rules.js';
import { collectionName, count, filterMeta, flag } from '../fields.js';
import { defineOperation } from '../operation.js';
import { showDocument } from '../replies.js';

/** The shard of each of `count` documents, drawn one after the other from all the shards' documents together. */
function drawShards(sizes: Map<string, number>, count: number): string[] {
  const shards = Array.from(sizes, ([id, left]) => ({ id, left }));
  const drawn: string[] = [];
  for (let left = shards.reduce((sum, shard) => sum + shard.left, 0); left > 0 && drawn.length < count; left--) {
    let [ticket, at] = [Math.floor(Math.random() * left), 0];
    while (ticket >= shards[at].left) ticket -= shards[at++].left;
    shards[at].left--;
    drawn.push(shards[at].id);
  }
  return drawn;
}

export const sampleDocuments = defineOperation({
  summary: 'Draws different documents at random, each as likely as any other.',
  access: readOn('collection'),
  input: z.object({
    collection: collectionName,
    count: count(10, 'results'),
    filterMeta,
    includeContent: z.boolean().default(true),
    allowPartial: flag,
  }),
  missing: () => 'missing collection',
  async run({ reads }, { collection, count, filterMeta: filter, includeContent: content, allowPartial }) {
    const sample = await reads.run({ collection, allowPartial }, async (attempt) => {
      const counted = await askShards(attempt, 'sample', () => ({ count: 0, filter, content }));
      const sizes = new Map(Array.from(counted.answers, ([shard, { total }]) => [shard, total]));
      const order = drawShards(sizes, count);
      const shareOf = (shard: string): number => order.filter((each) => each === shard).length;
      const { answers } = await askShards(attempt, 'sample', (shard) => ({ count: shareOf(shard), filter, content }));
      // A shard that has lost documents between the two reads may give fewer.
      const documents = order.flatMap((shard) => answers.get(shard)?.documents.pop() ?? []);
      checkReplySize(documents.reduce((sum, document) => sum + sizeOfDocument(document), 0));
      return {
        documents: documents.map((document) => showDocument(collection, document)),
        total: [...sizes.values()].reduce((sum, size) => sum + size, 0),
        missingShards: attempt.missingShards.length > 0 ? attempt.missingShards : undefined,
      };
    });
    return { collection, ...(sample ?? { documents: [], total: 0 }) };
  },
});
