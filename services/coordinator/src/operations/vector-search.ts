import {
  METRICS,
  ShoalError,
  VECTOR_ALGORITHMS,
  floatsToBytes,
  messageOf,
  modelConflict,
  toFailure,
} from '@shoal/core';
import type { Collection } from '@shoal/core';
import { z } from 'zod';
import type { Candidates } from '../search/candidates.js';
import { runQuery } from '../search/query.js';
import { choice, collectionName, count, filterMeta, flag, text, unsupported, vector } from './fields.js';
import { keywordsOf } from './keyword-search.js';
import { defineOperation, type Context } from './operation.js';
import { searchReply, showDocument } from './replies.js';

/** The fields that vector and hybrid search share. */
export const vectorFields = {
  queryVector: vector,
  threshold: z.number().default(0),
  distanceMetric: choice('distanceMetric', METRICS),
  includeContent: flag,
};

export const NO_PROVIDER = 'no embedding provider configured and no queryVector provided';

/** The vector to search a collection with: the caller's own, or the model's for the text. */
export async function queryVectorFor(
  { embedder }: Context,
  collection: Collection | undefined,
  { query = '', queryVector }: { query?: string; queryVector?: Uint8Array },
): Promise<Uint8Array> {
  if (queryVector) {
    const [given, held] = [queryVector.length / 4, collection?.vectors?.dimensions];
    if (held === undefined || given === held) return queryVector;
    throw new ShoalError('invalid', `queryVector has ${given} dimensions, and this collection's vectors have ${held}`);
  }
  if (!embedder) throw new ShoalError('invalid', NO_PROVIDER);
  const conflict = collection && modelConflict(collection, { model: embedder.model, dimensions: embedder.dimensions });
  if (conflict) throw new ShoalError('invalid', `${conflict}: send a queryVector`);
  try {
    return floatsToBytes(await embedder.embed([query]));
  } catch (error) {
    throw new ShoalError(toFailure(error).code, `failed to embed query: ${messageOf(error)}`, { cause: error });
  }
}

export function fallbackWarnings({ native }: Context, { fellBack }: Candidates): string[] {
  if (!fellBack) return [];
  const reason = 'missing' in native.faiss ? native.faiss.missing : 'their hnsw graphs are being built';
  return [`shards were scanned exactly instead: ${reason}`];
}

export const vectorSearch = defineOperation({
  input: z.object({
    ...vectorFields,
    collection: collectionName,
    query: text('queryBytes').optional(),
    topK: count(5, 'results'),
    algorithm: choice('algorithm', VECTOR_ALGORITHMS),
    filterMeta,
    allowPartial: flag,
    rangeMeta: unsupported(),
  }),
  missing: () => 'missing collection',
  async run(context, input) {
    const startedAt = performance.now();
    if (!input.query?.trim() && !input.queryVector) {
      throw new ShoalError('invalid', 'either query or queryVector is required');
    }
    if (!input.queryVector && !context.embedder) throw new ShoalError('invalid', NO_PROVIDER);
    const {
      algorithm,
      threshold,
      includeContent,
      topK: k,
      filterMeta: filter,
      distanceMetric: metric = 'cosine',
    } = input;

    const findings = await runQuery(context.reads, input, async (query) => {
      const vector = await queryVectorFor(context, query.collection, input);
      const request = {
        vector: { vector, algorithm, metric, k, threshold, filter },
        attach: query.attaching(includeContent),
      };
      const found = await context.candidates.gather(query, request);
      const documents = await query.documents(found.vector, includeContent);
      const results = found.vector.map(({ score }, rank) => {
        return { document: showDocument(input.collection, documents[rank]), score, rank: rank + 1 };
      });
      const warnings = fallbackWarnings(context, found);
      return { results, indexSize: found.vectors, query, warnings, algorithm: found.vectorAlgorithm };
    });
    const keywords = keywordsOf(input.query ?? '', { disableStem: false });
    return {
      ...searchReply(findings ?? { results: [], indexSize: 0 }, { startedAt, ...keywords }),
      model: (input.queryVector ? findings?.query.collection.vectors?.model : context.embedder?.model) ?? '',
      dimensions: input.queryVector ? input.queryVector.length / 4 : context.embedder?.dimensions,
      algorithm: findings?.algorithm ?? algorithm ?? 'flat',
      distanceMetric: metric,
    };
  },
});
