import { VECTOR_ALGORITHMS, messageOf } from '@shoal/core';
import { FUSION_STRATEGIES, fuse, sidesOf, type Fusion } from '@shoal/ranking';
import { z } from 'zod';
import { runQuery } from '../search/query.js';
import { choice, count, unsupported } from './fields.js';
import { checkTermCount, keywordFields, keywordsOf, matchedTerms, missingRequired } from './keyword-search.js';
import { defineOperation } from './operation.js';
import { searchReply, showDocument } from './replies.js';
import { fallbackWarnings, queryVectorFor, vectorFields } from './vector-search.js';

const ALPHA_RANGE = '% must be from 0 to 1';

export const hybridSearch = defineOperation({
  input: z.object({
    ...keywordFields,
    ...vectorFields,
    topK: count(10, 'results'),
    /** Candidates from each side. */
    window: count(100, 'results'),
    vectorAlgorithm: choice('vectorAlgorithm', VECTOR_ALGORITHMS),
    strategy: choice('strategy', FUSION_STRATEGIES),
    alpha: z.number().min(0, ALPHA_RANGE).max(1, ALPHA_RANGE).default(0.5),
    rrfK: count(60, 'listing'),
    geo: unsupported(),
  }),
  missing: missingRequired,
  async run(context, input) {
    const startedAt = performance.now();
    const { algorithm = 'bm25', strategy = 'alpha', distanceMetric: metric = 'cosine', filterMeta: filter } = input;
    const fusion: Fusion = strategy === 'alpha' ? { strategy, alpha: input.alpha } : { strategy, k: input.rrfK };
    const sides = sidesOf(fusion);
    const keywords = keywordsOf(input.query, input);
    checkTermCount(keywords);
    const k = Math.max(input.window, input.topK);

    const findings = await runQuery(context.reads, input, async (query) => {
      const warnings: string[] = [];
      let vector: Uint8Array | undefined;
      try {
        if (sides.vector) vector = await queryVectorFor(context, query.collection, input);
      } catch (error) {
        if (input.queryVector || !sides.text) throw error;
        warnings.push(`these are keyword results only: ${messageOf(error)}`);
      }
      const found = await context.candidates.gather(query, {
        text: sides.text ? { terms: keywords.terms, algorithm, k, filter } : undefined,
        vector: vector && { vector, algorithm: input.vectorAlgorithm, metric, k, threshold: input.threshold, filter },
      });
      const page = fuse(found.text, found.vector, fusion).slice(0, input.topK);
      const hits = page.map(({ hit }) => hit);
      const documents = await query.documents(hits, input.includeContent);
      const results = page.map(({ hit, ...scores }, rank) => ({
        document: showDocument(input.collection, documents[rank]),
        ...scores,
        matchedTerms: matchedTerms(keywords, hit),
        rank: rank + 1,
      }));
      warnings.push(...fallbackWarnings(context, found));
      const vectorAlgorithm = sides.vector && !vector ? 'none' : vector && found.vectorAlgorithm;
      return { results, indexSize: found.documents, query, warnings, vectorAlgorithm };
    });
    return {
      ...searchReply(findings ?? { results: [], indexSize: 0 }, { startedAt, ...keywords }),
      strategy,
      ...(strategy === 'alpha' ? { alpha: input.alpha } : { rrfK: input.rrfK }),
      ftsAlgorithm: algorithm,
      vectorAlgorithm: findings?.vectorAlgorithm ?? input.vectorAlgorithm ?? 'flat',
      distanceMetric: metric,
    };
  },
});
