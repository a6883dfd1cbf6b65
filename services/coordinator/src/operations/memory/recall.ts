import type { MetaFilter } from '@shoal/core';
import { z } from 'zod';
import { rightOn } from '../access-rules.js';
import { choice, count, filterMeta, flag, requiredText, text } from '../fields.js';
import { hybridSearch } from '../hybrid-search.js';
import { keywordSearch } from '../keyword-search.js';
import { listPage } from '../listing.js';
import { defineOperation, type Context } from '../operation.js';
import type { RankedSearch } from '../replies.js';
import { vectorSearch } from '../vector-search.js';
import { MESSAGES, ROLES, SESSIONS, firstOf, step, withOurs } from './store.js';

const STRATEGIES = ['hybrid', 'semantic', 'keyword'] as const;
/** So many session ids fit in a filter, and are listed quickly. */
const MOST_SESSIONS = 500;

/** Messages from MDDB name their session, and no user. Ours name both, which serves a user with very many sessions. */
async function filterForUser(context: Context, userId: string): Promise<MetaFilter> {
  const ofUser: MetaFilter = [['userId', [userId]]];
  const request = { filterMeta: ofUser, offset: 0, limit: MOST_SESSIONS, includeContent: false };
  const { documents, total } = await listPage(context, { collection: context.aliases.resolve(SESSIONS), ...request });
  return total > documents.length ? ofUser : [['sessionId', documents.map(({ key }) => key)]];
}

/** Where two filters name one key, a message must have a value that both allow. */
function together(...filters: MetaFilter[]): Record<string, string[]> {
  const all = new Map<string, string[]>();
  for (const [key, values] of filters.flat())
    all.set(key, all.get(key)?.filter((each) => values.includes(each)) ?? values);
  return Object.fromEntries(all);
}

export const recall = defineOperation({
  summary: 'Finds the past messages that bear on a question.',
  access: rightOn('read', MESSAGES),
  input: z.object({
    query: requiredText('queryBytes'),
    userId: text('keyBytes').optional(),
    sessionId: text('collectionNameBytes').optional(),
    role: choice('role', ROLES),
    topK: count(10, 'results'),
    threshold: z.number().optional(),
    strategy: choice('strategy', STRATEGIES),
    alpha: z.number().optional(),
    includeContent: flag,
    filterMeta,
  }),
  missing: (names) => `${names} is required`,
  async run(context, input, call) {
    const { query, userId, sessionId, role, topK, threshold, alpha, includeContent, strategy = 'hybrid' } = input;
    const ofUser = userId ? await filterForUser(context, userId) : [];
    const filterMeta = together(withOurs([], { sessionId, role }), input.filterMeta, ofUser);
    const searches: Record<typeof strategy, [RankedSearch, object]> = {
      hybrid: [hybridSearch, { topK, threshold, alpha }],
      semantic: [vectorSearch, { topK, threshold }],
      keyword: [keywordSearch, { limit: topK, mode: 'simple' }],
    };
    const [search, own] = searches[strategy];
    const found = await step(
      context,
      search,
      { collection: MESSAGES, query, filterMeta, includeContent, ...own },
      call,
    );
    const results = found.results.map(({ document, score, combinedScore }, place) => ({
      document,
      score: combinedScore ?? score ?? 0,
      rank: place + 1,
      sessionId: firstOf(document, 'sessionId'),
      role: firstOf(document, 'role'),
      matchStrategy: strategy,
    }));
    return { results, total: results.length, strategy, query, warnings: found.warnings };
  },
});
