import type { EmbeddingModel } from '@shoal/core';
import { offerOf } from '@shoal/embed';
import { z } from 'zod';
import { NoProvider } from '../../embedding/embeddings.js';
import { Reindex, type ReindexResult } from '../../embedding/reindex.js';
import type { Job } from '../../jobs/jobs.js';
import { EVERY_COLLECTION, demand, writeOn } from '../access-rules.js';
import { collectionName, flag, text } from '../fields.js';
import { defineOperation, type Context } from '../operation.js';
import { configNamed, storedConfigs } from './configs.js';

const NOTHING: ReindexResult = { embedded: 0, skipped: 0, failed: 0, errors: [], totalChunks: 0 };

/** It is tried first, so that a wrong key or name is the reply, and leaves nothing half begun. */
async function workingModel(context: Context, configId: string | undefined): Promise<EmbeddingModel> {
  const { embeddings } = context;
  const stored = await storedConfigs(context);
  const offer = configId ? offerOf(configNamed(stored, configId)) : embeddings.directory.default;
  if (!offer) throw new NoProvider();
  const model = await embeddings.identify(offer);
  await embeddings.embed(model, ['hello'], 'document');
  return model;
}

export const reindexVectors = defineOperation({
  summary: "Embeds a collection's documents with the default model, and switches it over to that.",
  access: writeOn('collection'),
  input: z.object({
    collection: collectionName,
    force: flag,
    /** A stored config to use instead of the default. */
    configId: text('keyBytes').optional(),
    background: flag,
  }),
  missing: () => 'missing collection',
  async run(context, input, { caller }): Promise<ReindexResult | { jobId: string }> {
    const { configId, force, background } = input;
    if (configId) demand(caller, 'admin', EVERY_COLLECTION);
    const model = await workingModel(context, configId);
    const collection = await context.cluster.find(input.collection);
    if (!collection && !background) return NOTHING;
    context.modelChanges.checkRoomToFollow();
    const spec = { kind: 'vector-reindex', collection: input.collection, label: model.model, startedBy: caller.name };
    const work = async (job: Job): Promise<ReindexResult> => {
      const result = collection
        ? await new Reindex(context, { collection, model, force, awaited: !background }, job).run()
        : NOTHING;
      const { embedded, skipped, failed } = result;
      const total = embedded + skipped + failed;
      job.report({ embedded, skipped, failed, done: total, total, unit: 'documents', waitingFor: '' });
      return result;
    };
    return background ? { jobId: await context.jobs.start(spec, work) } : context.jobs.run(spec, work);
  },
});
