import { lastWordOf } from '@shoal/analysis';
import { CONTENT_FIELD, LIMITS, ShoalError, compareText, pastLimit, sumStatistics } from '@shoal/core';
import type { StatisticsRequest } from '@shoal/core';
import { z } from 'zod';
import { runSearch } from '../search/query.js';
import { readOn } from './access-rules.js';
import { collectionName, text, textCount, textFlag } from './fields.js';
import { defineOperation } from './operation.js';
import { fieldNamed, missingRequired } from './search-fields.js';

/** Completes the last word of `q` with the words that the most documents have. */
export const autocomplete = defineOperation({
  summary: 'Completes the last word of a query.',
  access: readOn('collection'),
  input: z.object({
    collection: collectionName,
    q: text('queryBytes'),
    field: text('keyBytes').optional(),
    topN: textCount(10),
    allowPartial: textFlag,
  }),
  missing: missingRequired,
  async run(context, input, call) {
    if (input.topN > LIMITS.results) throw new ShoalError('invalid', pastLimit('topN', input.topN, 'results'));
    const field = fieldNamed(input.field || CONTENT_FIELD);
    const prefix = lastWordOf(input.q);
    const statistics: StatisticsRequest = { fields: [field], probes: prefix ? [{ kind: 'prefix', prefix }] : [] };
    const found = await runSearch(context, input, call, async (query) => {
      const parts = (await query.step({ statistics })).flatMap((reply) => reply.statistics ?? []);
      return { words: sumStatistics(statistics, parts).findings.at(0)?.variants ?? [], query };
    });
    const words = found?.words ?? [];
    const items = words
      .map(({ word = '', holders }) => ({ term: word, field, docCount: holders }))
      .sort((a, b) => b.docCount - a.docCount || compareText(a.term, b.term))
      .slice(0, input.topN);
    const cut = words.length === LIMITS.completions;
    return {
      items,
      total: items.length,
      query: input.q,
      field,
      missingShards: found?.query.missingShards.length ? found.query.missingShards : undefined,
      warnings: cut ? [`only the ${LIMITS.completions} shortest words were compared (completions)`] : undefined,
    };
  },
});
