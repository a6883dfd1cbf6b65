import { LIMITS, ShoalError, VECTOR_ALGORITHMS, messageOf } from '@shoal/core';
import type { Collection, Fusion, FusionModel } from '@shoal/core';
import { FUSION_STRATEGIES, countFacets, fuse, fuseLearned, sidesOf } from '@shoal/ranking';
import { z } from 'zod';
import { calibrationOf, checkScorers, findCalibration } from '../search/calibration.js';
import { Pages } from '../search/cursor.js';
import { explainScore, highlightHits, matchedTerms } from '../search/keyword-hits.js';
import { passageOf } from '../search/passages.js';
import { runSearch } from '../search/query.js';
import { readOn } from './access-rules.js';
import { choice, count, fraction, unsupported } from './fields.js';
import { keywordsOf } from './keywords.js';
import { defineOperation } from './operation.js';
import { searchReply, showDocument, showFacets } from './replies.js';
import { keywordFields, missingRequired } from './search-fields.js';
import { queryVectorFor, vectorFields } from './vector-search.js';

interface Strategy {
  strategy?: (typeof FUSION_STRATEGIES)[number];
  alpha: number;
  rrfK: number;
  minConfidence: number;
}

/** Undefined for `learned`, which is the only strategy that gives a confidence, and so the default with a minimum. */
function fixedFusion({ strategy, alpha, rrfK, minConfidence }: Strategy): Fusion | undefined {
  if (strategy === 'learned' || (!strategy && minConfidence > 0)) return undefined;
  if (minConfidence > 0) throw new ShoalError('invalid', `minConfidence needs strategy learned, not ${strategy}`);
  return strategy === 'rrf' ? { strategy, k: rrfK } : { strategy: 'alpha', alpha };
}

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
    alpha: fraction.default(0.5),
    rrfK: count(60, 'listing'),
    minConfidence: fraction.default(0),
    geo: unsupported(),
  }),
  missing: missingRequired,
  async run(context, input, call) {
    const startedAt = performance.now();
    const { collection, minConfidence, distanceMetric: metric = 'cosine', threshold, highlight, facets } = input;
    const fusion = fixedFusion(input);
    const sides = fusion ? sidesOf(fusion) : { text: true, vector: true };
    const calibration = fusion ? undefined : await findCalibration(context.cluster, collection);
    const fieldWeights = input.fieldWeights ?? (calibration?.algorithm === 'bm25f' ? calibration.fields : undefined);
    // The same text is embedded, so it is prose unless the caller names a mode.
    const keywords = keywordsOf(context, fieldWeights === input.fieldWeights ? input : { ...input, fieldWeights }, {
      algorithm: calibration?.algorithm ?? 'bm25',
      mode: 'simple',
    });
    const filters = { filter: input.filterMeta, ranges: input.rangeMeta };
    const near = [input.query, input.queryVector, metric, threshold];
    const ranking = ['hybrid', collection, keywords.query, filters, fusion ?? calibration?.fusion, ...near];
    const spans = input.includePassage || undefined;
    const content = input.includeContent || input.includePassage || highlight !== undefined;

    // The name may have passed to another collection, or this one to another model, by the time that it is searched.
    const learned = (searched: Collection): FusionModel => {
      const current = calibrationOf(collection, searched);
      checkScorers(current, keywords.query, metric);
      return current.fusion;
    };

    const findings = await runSearch(context, input, call, async (query) => {
      // A cursor holds a score, which means nothing under another model.
      const pages = new Pages(input.cursor, [...ranking, query.collection.vectors?.generation]);
      const k = Math.min(pages.cursor?.depth || Math.max(input.window, input.topK), LIMITS.results);
      const warnings = [...keywords.warnings];
      let vector: Uint8Array | undefined;
      try {
        if (sides.vector) vector = await queryVectorFor(context, query.collection, input);
      } catch (error) {
        // Keywords alone are not what a confidence was learned from.
        if (input.queryVector || !sides.text || !fusion) throw error;
        warnings.push(`these are keyword results only: ${messageOf(error)}`);
      }
      const found = await context.candidates.gather(query, {
        text: sides.text ? { query: keywords.query, k, explain: input.explain || undefined, ...filters } : undefined,
        vector: vector && { vector, algorithm: input.vectorAlgorithm, metric, k, threshold, spans, ...filters },
        attach: fusion && !facets && !pages.cursor ? query.attaching(content, { page: input.topK, fusion }) : undefined,
      });
      const { plan } = found;
      const { text, vector: nearest, documents: indexSize } = found;
      const evidence = { text, vector: nearest, window: k, terms: keywords.queryTerms.length, documents: indexSize };
      const ranked = fusion ? fuse(text, nearest, fusion) : fuseLearned(evidence, learned(query.collection));
      const fused = ranked.filter(({ confidence = 1 }) => confidence >= minConfidence);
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
      const nearestById = new Map(spans && nearest.map((hit) => [hit.id, hit]));
      const firstRank = fused.indexOf(page[0]) + 1;
      const results = page.map(({ hit, shares, ...scores }, place) => ({
        document: showDocument(collection, documents[place], input.includeContent),
        ...scores,
        matchedTerms: matchedTerms(plan, hit),
        rank: firstRank + place,
        highlights: highlights?.[place],
        passage: passageOf(nearestById.get(hit.id), documents[place]),
        explanation: input.explain
          ? [
              { side: 'keywords', score: shares.text, parts: explainScore(plan, hit) },
              { side: 'vector', score: shares.vector },
            ]
          : undefined,
      }));
      warnings.push(...(plan?.warnings ?? []), ...found.warnings);
      return {
        results,
        indexSize,
        query,
        warnings,
        nextCursor,
        windowExhausted: !nextCursor && fused.length === ranked.length && Math.max(text.length, nearest.length) === k,
        vectorAlgorithm: sides.vector && !vector ? 'none' : vector && found.vectorAlgorithm,
        candidates: fused.length,
        facets: facets && all && countFacets(facets, all),
      };
    });
    return Object.assign(searchReply(context, findings, startedAt, keywords), {
      totalHits: input.totalHits ? (findings?.candidates ?? 0) : undefined,
      facets: showFacets(facets, findings?.facets),
      strategy: fusion?.strategy ?? 'learned',
      alpha: fusion?.strategy === 'alpha' ? fusion.alpha : undefined,
      rrfK: fusion?.strategy === 'rrf' ? fusion.k : undefined,
      ftsAlgorithm: keywords.query.algorithm,
      vectorAlgorithm: findings?.vectorAlgorithm ?? input.vectorAlgorithm ?? 'flat',
      distanceMetric: metric,
    });
  },
});
