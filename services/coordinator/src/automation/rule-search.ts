import { ShoalError, compareText, isHiddenCollection } from '@shoal/core';
import type { Context } from '../context.js';
import { UNRESTRICTED } from '../operations/access-rules.js';
import { hybridSearch } from '../operations/hybrid-search.js';
import { keywordSearch } from '../operations/keyword-search.js';
import { parseInput } from '../operations/parse-input.js';
import type { RankedSearch } from '../operations/replies.js';
import { vectorSearch } from '../operations/vector-search.js';
import type { Rule } from './rules.js';

/** As in MDDB, a document matches only among the best so many. */
const DEPTH = 100;

export interface Match {
  docId: string;
  collection: string;
  key: string;
  lang: string;
  /** BM25 as it is, or 100 times a similarity or a combined score. */
  score: number;
}

type SearchRule = Pick<Rule, 'query' | 'searchType' | 'searchParams'>;

function searchOf(
  { query, searchType = 'fts', searchParams = {} }: SearchRule,
  collection: string,
): [RankedSearch, object] {
  const common = { collection, query, includeContent: false };
  const { algorithm, vectorAlgorithm } = searchParams;
  switch (searchType) {
    case 'fts':
      return [keywordSearch, { ...common, limit: DEPTH, algorithm: algorithm || 'bm25' }];
    case 'vector':
      return [vectorSearch, { ...common, topK: DEPTH, algorithm: vectorAlgorithm || algorithm }];
    case 'hybrid':
      return [hybridSearch, { ...common, topK: DEPTH, ...searchParams }];
  }
}

/** Refuses parameters that the search would refuse each time that the rule runs. */
export function checkSearch(rule: SearchRule): void {
  const [search, input] = searchOf(rule, 'any');
  parseInput(search.input, input);
}

/** The best hits at or above a rule's threshold, in its collection, or in all when it names none. */
export async function findMatches(context: Context, rule: Rule): Promise<Match[]> {
  const { searchType = 'fts', threshold = 0 } = rule;
  const names = rule.collection ? [rule.collection] : context.cluster.catalog.collections().map(({ name }) => name);
  const matches: Match[] = [];
  for (const collection of names.filter((name) => !isHiddenCollection(name))) {
    const [search, input] = searchOf(rule, collection);
    const reply = await search.perform(context, input, { caller: UNRESTRICTED });
    if ('vectorAlgorithm' in reply && reply.vectorAlgorithm === 'none') {
      throw new ShoalError('unavailable', reply.warnings?.join('; ') ?? 'the query could not be embedded');
    }
    for (const { document, ...scores } of reply.results) {
      const score = (scores.combinedScore ?? scores.score ?? 0) * (searchType === 'fts' ? 1 : 100);
      if (score >= threshold)
        matches.push({ docId: document.id, collection, key: document.key, lang: document.lang, score });
    }
  }
  return matches.sort((a, b) => b.score - a.score || compareText(a.docId, b.docId)).slice(0, DEPTH);
}
