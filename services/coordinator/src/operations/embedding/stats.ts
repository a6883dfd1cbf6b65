import { compareText, isHiddenCollection, modelOfSpace } from '@shoal/core';
import { z } from 'zod';
import { readShards } from '../../cluster/shard-reads.js';
import { figuresOf, type GenerationFigures } from '../../embedding/generation-figures.js';
import { anyUser } from '../access-rules.js';
import { defineOperation, type Context } from '../operation.js';
import { vectorIndexStats } from '../vector-indexes/stats.js';

interface Backlog {
  embedded_documents: number;
  pending_documents: number;
  failed_documents: number;
  total_chunks: number;
  failures: GenerationFigures['failures'] | undefined;
  error: string | undefined;
}

export interface CollectionVectorStats extends Backlog, Awaited<ReturnType<typeof vectorIndexStats>> {
  total_documents: number;
  provider: string | undefined;
  model: string | undefined;
  dimensions: number | undefined;
  /** The vectors that will take over. */
  reindex: (Backlog & { provider: string; model: string; dimensions: number }) | undefined;
  reindex_error: string | undefined;
}

function showBacklog({ embedded, pending, unembeddable, vectors, failures, error }: GenerationFigures): Backlog {
  return {
    embedded_documents: embedded,
    pending_documents: pending,
    failed_documents: unembeddable,
    total_chunks: vectors,
    failures: failures.length > 0 ? failures : undefined,
    error,
  };
}

async function statsOf(context: Context, name: string): Promise<[string, CollectionVectorStats][]> {
  const { cluster, reads } = context;
  const reports = await readShards(reads, { collection: name }, 'vectorReport', () => null);
  if (!reports) return [];
  const { vectors, nextVectors: next, reindexError } = reports.collection;
  const current = figuresOf(cluster, reports, vectors?.generation ?? 0);
  const { enabled, model: offered } = context.embeddings.describe();
  if (current.error && enabled && !next && (vectors?.model ?? offered) !== offered) {
    current.error += `. It keeps the model ${vectors?.model} until a reindex changes that to ${offered}`;
  }
  const stats = {
    total_documents: current.documents,
    ...showBacklog(current),
    provider: modelOfSpace(vectors)?.provider,
    model: vectors?.model,
    dimensions: vectors?.dimensions,
    reindex: next && {
      provider: next.provider,
      model: next.model,
      dimensions: next.dimensions,
      ...showBacklog(figuresOf(cluster, reports, next.generation)),
    },
    reindex_error: reindexError,
    ...(await vectorIndexStats(context, reports.collection)),
  };
  return [[name, stats]];
}

export const vectorStats = defineOperation({
  summary: "Shows each collection's model, how far it is embedded, and its vector indexes.",
  access: anyUser('reads'),
  input: z.object({}),
  async run(context, _input, { caller }) {
    const { catalog } = context.cluster;
    await catalog.sync();
    const names = catalog.collections().map(({ name }) => name);
    const shown = names.filter((name) => !isHiddenCollection(name) && caller.may('read', name)).sort(compareText);
    const collections = await Promise.all(shown.map((name) => statsOf(context, name)));
    return {
      ...context.embeddings.describe(),
      // Every shard has answered, and a shard can be searched from the moment that it does.
      index_ready: true,
      chunking: { enabled: true },
      collections: Object.fromEntries(collections.flat()),
    };
  },
});
