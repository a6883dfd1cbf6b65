import { z } from 'zod';
import { Pages } from '../search/cursor.js';
import { explainScore, highlightHits, matchedTerms } from '../search/keyword-hits.js';
import { runSearch } from '../search/query.js';
import { readOn } from './access-rules.js';
import { count } from './fields.js';
import { keywordsOf } from './keywords.js';
import { defineOperation } from './operation.js';
import { searchReply, showDocument, showFacets } from './replies.js';
import { keywordFields, missingRequired } from './search-fields.js';

export const keywordSearch = defineOperation({
  summary: 'Searches by keywords.',
  access: readOn('collection'),
  input: z.object({ ...keywordFields, limit: count(50, 'results'), includeContent: z.boolean().default(true) }),
  missing: missingRequired,
  async run(context, input, call) {
    const startedAt = performance.now();
    const { collection, filterMeta: filter, rangeMeta: ranges, includeContent, highlight, facets } = input;
    const keywords = keywordsOf(context, input, { algorithm: 'tfidf', mode: 'auto' });
    const pages = new Pages(input.cursor, ['fts', collection, keywords.query, filter, ranges]);
    const text = {
      query: keywords.query,
      // One more than the page shows whether there is another.
      k: input.limit + 1,
      filter,
      ranges,
      after: pages.cursor,
      explain: input.explain || undefined,
      count: input.totalHits || facets ? { facets: facets?.map(({ field }) => field) ?? [] } : undefined,
    };
    const content = includeContent || highlight !== undefined;

    const findings = await runSearch(context, input, call, async (query) => {
      const found = await context.candidates.gather(query, {
        text,
        attach: query.attaching(content, { page: input.limit }),
      });
      const { plan } = found;
      const { page: hits, nextCursor } = pages.cut(found.text, input.limit, (hit) => hit, 0);
      const documents = await query.documents(hits, content);
      const highlights = highlight && (await highlightHits(query, plan, { hits, documents }, highlight));
      const results = hits.map((hit, rank) => ({
        document: showDocument(collection, documents[rank], includeContent),
        score: hit.score,
        matchedTerms: matchedTerms(plan, hit),
        highlights: highlights?.[rank],
        explanation: input.explain ? explainScore(plan, hit) : undefined,
      }));
      const warnings = [...keywords.warnings, ...(plan?.warnings ?? [])];
      return { results, indexSize: found.documents, query, warnings, nextCursor, counted: found.counted };
    });
    const { mode, lang, stemmingActive, synonymsActive } = keywords.reading;
    return Object.assign(searchReply(context, findings, startedAt, keywords), {
      totalHits: input.totalHits ? (findings?.counted?.total ?? 0) : undefined,
      facets: showFacets(facets, findings?.counted?.facets),
      algorithm: keywords.query.algorithm,
      fuzzy: input.fuzzy,
      mode,
      lang,
      stemmingActive,
      synonymsActive,
      fieldWeights: input.fieldWeights && Object.fromEntries(input.fieldWeights),
    });
  },
});
