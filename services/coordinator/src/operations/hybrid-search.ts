import { LIMITS, VECTOR_ALGORITHMS, messageOf } from '@shoal/core';
import { FUSION_STRATEGIES, countFacets, fuse, sidesOf, type Fusion } from '@shoal/ranking';
import { z } from 'zod';
import { Pages } from '../search/cursor.js';
import { explainScore, highlightHits, matchedTerms } from '../search/keyword-hits.js';
import { runSearch } from '../search/query.js';
import { readOn } from './access-rules.js';
import { choice, count, unsupported } from './fields.js';
import { keywordsOf } from './keywords.js';
import { defineOperation } from './operation.js';
import { searchReply, showDocument, showFacets } from './replies.js';
import { keywordFields, missingRequired } from './search-fields.js';
import { fallbackWarnings, queryVectorFor, vectorFields } from './vector-search.js';

const ALPHA_RANGE = '% must be from 0 to 1';

export const hybridSearch = defineOperation({
  summary: 'Searches by keywords and by meaning, and fuses the two rankings.',
  access: readOn('collection'),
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
  async run(context, input, call) {
    const startedAt = performance.now();
    const { collection, strategy = 'alpha', distanceMetric: metric = 'cosine', threshold, highlight, facets } = input;
    const fusion: Fusion = strategy === 'alpha' ? { strategy, alpha: input.alpha } : { strategy, k: input.rrfK };
    const sides = sidesOf(fusion);
    // The same text is embedded, so it is prose unless the caller names a mode.
    const keywords = keywordsOf(context, input, { algorithm: 'bm25', mode: 'simple' });
    const filters = { filter: input.filterMeta, ranges: input.rangeMeta };
    const near = [input.query, input.queryVector, metric, threshold];
    const pages = new Pages(input.cursor, ['hybrid', collection, keywords.query, filters, fusion, ...near]);
    const k = Math.min(pages.cursor?.depth || Math.max(input.window, input.topK), LIMITS.results);
    const content = input.includeContent || highlight !== undefined;

    const findings = await runSearch(context, input, call, async (query) => {
      const warnings = [...keywords.warnings];
      let vector: Uint8Array | undefined;
      try {
        if (sides.vector) vector = await queryVectorFor(context, query.collection, input);
      } catch (error) {
        if (input.queryVector || !sides.text) throw error;
        warnings.push(`these are keyword results only: ${messageOf(error)}`);
      }
      const found = await context.candidates.gather(query, {
        text: sides.text ? { query: keywords.query, k, explain: input.explain || undefined, ...filters } : undefined,
        vector: vector && { vector, algorithm: input.vectorAlgorithm, metric, k, threshold, ...filters },
      });
      const { plan } = found;
      const fused = fuse(found.text, found.vector, fusion);
      const { page, nextCursor } = pages.cut(
        fused,
        input.topK,
        (each) => ({ score: each.combinedScore, id: each.hit.id }),
        k,
      );
      const hits = page.map(({ hit }) => hit);
      const all =
        facets &&
        (await query.documents(
          fused.map(({ hit }) => hit),
          content,
        ));
      const documents = await query.documents(hits, content);
      const highlights = highlight && (await highlightHits(query, plan, { hits, documents }, highlight));
      const firstRank = fused.indexOf(page[0]) + 1;
      const results = page.map(({ hit, shares, ...scores }, place) => ({
        document: showDocument(collection, documents[place], input.includeContent),
        ...scores,
        matchedTerms: matchedTerms(plan, hit),
        rank: firstRank + place,
        highlights: highlights?.[place],
        explanation: input.explain
          ? [
              { side: 'keywords', score: shares.text, parts: explainScore(plan, hit) },
              { side: 'vector', score: shares.vector },
            ]
          : undefined,
      }));
      warnings.push(...(plan?.warnings ?? []), ...fallbackWarnings(context, found));
      return {
        results,
        indexSize: found.documents,
        query,
        warnings,
        nextCursor,
        windowExhausted: !nextCursor && Math.max(found.text.length, found.vector.length) === k,
        vectorAlgorithm: sides.vector && !vector ? 'none' : vector && found.vectorAlgorithm,
        candidates: fused.length,
        facets: facets && all && countFacets(facets, all),
      };
    });
    return {
      ...searchReply(context, findings, { startedAt, ...keywords }),
      totalHits: input.totalHits ? (findings?.candidates ?? 0) : undefined,
      facets: showFacets(facets, findings?.facets),
      strategy,
      ...(strategy === 'alpha' ? { alpha: input.alpha } : { rrfK: input.rrfK }),
      ftsAlgorithm: keywords.query.algorithm,
      vectorAlgorithm: findings?.vectorAlgorithm ?? input.vectorAlgorithm ?? 'flat',
      distanceMetric: metric,
    };
  },
});
