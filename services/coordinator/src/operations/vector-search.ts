import { languageOf, tokensOf } from '@shoal/analysis';
import { LIMITS, METRICS, ShoalError, VECTOR_ALGORITHMS } from '@shoal/core';
import { floatsToBytes, messageOf, toFailure, type Collection } from '@shoal/core';
import { z } from 'zod';
import { NoProvider } from '../embedding/embeddings.js';
import { Pages } from '../search/cursor.js';
import { passageOf } from '../search/passages.js';
import { runSearch } from '../search/query.js';
import { readOn } from './access-rules.js';
import { choice, count, flag, text, unsupported, vector } from './fields.js';
import { defineOperation, type Context } from './operation.js';
import { searchReply, showDocument } from './replies.js';
import { searchFields } from './search-fields.js';

/** The fields that vector and hybrid search share. */
export const vectorFields = {
  queryVector: vector,
  threshold: z.number().default(0),
  distanceMetric: choice('distanceMetric', METRICS),
  includeContent: flag,
  includePassage: flag,
};

export const NO_QUERY_PROVIDER = 'no embedding provider configured and no queryVector provided';

/** The vector to search a collection with: the caller's own, or the model's for the text. */
export async function queryVectorFor(
  { embeddings }: Context,
  collection: Collection | undefined,
  { query = '', queryVector }: { query?: string; queryVector?: Uint8Array },
): Promise<Uint8Array> {
  if (queryVector) {
    const [given, held] = [queryVector.length / 4, collection?.vectors?.dimensions];
    if (held === undefined || given === held) return queryVector;
    throw new ShoalError('invalid', `queryVector has ${given} dimensions, and this collection's vectors have ${held}`);
  }
  try {
    const [vector] = await embeddings.embed(await embeddings.modelOf(collection), [query], 'query');
    return floatsToBytes(vector);
  } catch (error) {
    if (error instanceof NoProvider) throw new NoProvider(NO_QUERY_PROVIDER);
    throw new ShoalError(toFailure(error).code, `failed to embed query: ${messageOf(error)}`, { cause: error });
  }
}

export const vectorSearch = defineOperation({
  summary: 'Finds the documents nearest in meaning to a text or a vector.',
  access: readOn('collection'),
  input: z.object({
    ...vectorFields,
    ...searchFields,
    query: text('queryBytes').optional(),
    topK: count(5, 'results'),
    algorithm: choice('algorithm', VECTOR_ALGORITHMS),
    // Every document is near to some degree, so there is no set of matches to count, and there are no words to mark.
    totalHits: unsupported(),
    facets: unsupported(),
    highlight: unsupported(),
    explain: unsupported(),
  }),
  missing: () => 'missing collection',
  async run(context, input, call) {
    const startedAt = performance.now();
    if (!input.query?.trim() && !input.queryVector) {
      throw new ShoalError('invalid', 'either query or queryVector is required');
    }
    const { collection, algorithm, threshold, includeContent, topK, distanceMetric: metric = 'cosine' } = input;
    const content = includeContent || input.includePassage;
    const filters = { filter: input.filterMeta, ranges: input.rangeMeta };
    const ranking = ['vector', collection, input.queryVector ?? input.query, metric, threshold, filters];

    const findings = await runSearch(context, input, call, async (query) => {
      // A cursor holds a score, which means nothing under another model.
      const pages = new Pages(input.cursor, [...ranking, query.collection.vectors?.generation]);
      // An index gives only its nearest, so a later page finds the earlier ones again.
      const before = Math.min(pages.cursor?.depth ?? 0, LIMITS.results);
      const k = Math.min(before + topK + 1, LIMITS.results);
      const vector = await queryVectorFor(context, query.collection, input);
      const request = {
        vector: { vector, algorithm, metric, k, threshold, spans: input.includePassage || undefined, ...filters },
        attach: pages.cursor ? undefined : query.attaching(content, { page: topK }),
      };
      const found = await context.candidates.gather(query, request);
      const { page, nextCursor } = pages.cut(found.vector, topK, (hit) => hit, before + topK);
      const documents = await query.documents(page, content);
      const results = page.map((hit, place) => ({
        document: showDocument(collection, documents[place], includeContent),
        score: hit.score,
        rank: before + place + 1,
        passage: passageOf(hit, documents[place]),
      }));
      return {
        results,
        indexSize: found.vectors,
        query,
        warnings: found.warnings,
        nextCursor,
        windowExhausted: !nextCursor && found.vector.length === k,
        algorithm: found.vectorAlgorithm,
      };
    });
    const { embeddings } = context;
    if (!findings && !input.queryVector && !embeddings.enabled) throw new NoProvider(NO_QUERY_PROVIDER);
    const space = findings?.query.collection.vectors;
    const assumed = input.queryVector ? { model: '', dimensions: input.queryVector.length / 4 } : embeddings.describe();
    const tokens = tokensOf(input.query ?? '', languageOf({ lang: context.settings.ftsDefaultLang }), 'query');
    const queryTerms = [...new Set(tokens.map(({ stem }) => stem))];
    return Object.assign(searchReply(context, findings, startedAt, { queryTerms, totalTokens: tokens.length }), {
      model: space?.model ?? assumed.model,
      dimensions: space?.dimensions ?? assumed.dimensions,
      algorithm: findings?.algorithm ?? algorithm ?? 'flat',
      distanceMetric: metric,
    });
  },
});
