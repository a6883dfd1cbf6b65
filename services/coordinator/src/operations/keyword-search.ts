import { analyseQuery } from '@shoal/analysis';
import { LIMITS, ShoalError, TEXT_ALGORITHMS, pastLimit, type QueryTerm, type ShardHit } from '@shoal/core';
import { z } from 'zod';
import { runQuery } from '../search/query.js';
import { choice, collectionName, count, filterMeta, flag, requiredText, text, unsupported } from './fields.js';
import { defineOperation } from './operation.js';
import { searchReply, showDocument } from './replies.js';

/** The fields that keyword and hybrid search share. */
export const keywordFields = {
  collection: collectionName,
  query: requiredText('queryBytes'),
  algorithm: choice('algorithm', TEXT_ALGORITHMS),
  filterMeta,
  /** Every language falls back to English, as an unknown one does in MDDB. */
  lang: text('langBytes').optional(),
  disableStem: flag,
  /** No collection has synonyms, so there are none to disable. */
  disableSynonyms: flag,
  allowPartial: flag,
  fuzzy: unsupported(),
  rangeMeta: unsupported(),
  fieldWeights: unsupported(),
};

export const missingRequired = (names: string): string => `missing required fields: ${names}`;

export interface Keywords {
  terms: QueryTerm[];
  /** Each term as replies show it. */
  queryTerms: string[];
  totalTokens: number;
}

export function keywordsOf(query: string, options: { disableStem: boolean }): Keywords {
  const { terms, tokenCount } = analyseQuery(query, { stem: !options.disableStem });
  return { terms, queryTerms: terms.map(({ stem, word }) => word ?? stem), totalTokens: tokenCount };
}

export function checkTermCount({ terms }: Keywords): void {
  if (terms.length <= LIMITS.queryTerms) return;
  throw new ShoalError('invalid', pastLimit("the number of the query's terms", terms.length, 'queryTerms'));
}

export function matchedTerms({ queryTerms }: Keywords, { matched }: ShardHit): string[] | undefined {
  return matched?.map((term) => queryTerms[term]);
}

export const keywordSearch = defineOperation({
  input: z.object({ ...keywordFields, limit: count(50, 'results'), mode: choice('mode', ['auto', 'simple']) }),
  missing: missingRequired,
  async run({ reads, candidates }, input) {
    const startedAt = performance.now();
    const algorithm = input.algorithm ?? 'tfidf';
    const keywords = keywordsOf(input.query, input);
    checkTermCount(keywords);
    const text = { terms: keywords.terms, algorithm, k: input.limit, filter: input.filterMeta };

    const findings = await runQuery(reads, input, async (query) => {
      const found = await candidates.gather(query, { text, attach: query.attaching(true) });
      const documents = await query.documents(found.text, true);
      const results = found.text.map((hit, rank) => ({
        document: showDocument(input.collection, documents[rank]),
        score: hit.score,
        matchedTerms: matchedTerms(keywords, hit),
      }));
      return { results, indexSize: found.documents, query };
    });
    return {
      ...searchReply(findings ?? { results: [], indexSize: 0 }, { startedAt, ...keywords }),
      algorithm,
      mode: 'simple',
      fuzzy: 0,
      lang: 'en',
      stemmingActive: !input.disableStem,
      synonymsActive: false,
    };
  },
});
