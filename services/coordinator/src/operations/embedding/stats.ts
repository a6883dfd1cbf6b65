import { z } from 'zod';
import { total } from '../../cluster/shard-status.js';
import { anyUser } from '../access-rules.js';
import { defineOperation } from '../operation.js';
import { allStatuses } from '../status.js';

export const vectorStats = defineOperation({
  summary: 'Shows how far each collection is embedded.',
  access: anyUser('reads'),
  input: z.object({}),
  async run(context, _input, { caller }) {
    const { embeddings, cluster } = context;
    const collections = (await allStatuses(context, caller)).map(({ collection, shards }) => {
      const figures = {
        total_documents: total(shards, 'documents'),
        embedded_documents: total(shards, 'embedded'),
        pending_documents: total(shards, 'pending'),
        failed_documents: total(shards, 'unembeddable'),
        total_chunks: total(shards, 'vectors'),
        dimensions: collection.vectors?.dimensions,
        error: collection.shards
          .flatMap(({ id, workers }) => workers.map((worker) => cluster.monitor.replica(worker, id)?.embeddingError))
          .find(Boolean),
      };
      return [collection.name, figures] as const;
    });
    return { ...embeddings.describe(), index_ready: true, collections: Object.fromEntries(collections) };
  },
});
