import { analyseQuery, languageOf, parseQuery, type AnalysedQuery } from '@shoal/analysis';
import { CONTENT_FIELD, type SearchMode, type TextAlgorithm, type TextQuery } from '@shoal/core';
import { thesaurusOf, wordListsOf } from '../search/word-lists.js';
import type { Context } from './operation.js';
import type { KeywordInput } from './search-fields.js';

const DEFAULT_WEIGHTS: TextQuery['fields'] = [
  [CONTENT_FIELD, 1],
  ['meta.title', 3],
  ['meta.tags', 2],
  ['meta.category', 2],
  ['meta.description', 1.5],
];

/** A request's words, parsed and analysed. */
export interface Keywords extends Omit<AnalysedQuery, 'root'> {
  query: TextQuery;
  /** As replies show how they were read. */
  reading: { mode: SearchMode; lang: string; stemmingActive: boolean; synonymsActive: boolean };
  warnings: string[];
}

export function keywordsOf(
  { cluster, settings }: Context,
  input: KeywordInput,
  defaults: { algorithm: TextAlgorithm; mode: SearchMode },
): Keywords {
  const { algorithm = defaults.algorithm, mode: asked = defaults.mode, fuzzy, fieldWeights } = input;
  const language = languageOf({ lang: input.lang, fallbackLang: settings.ftsDefaultLang });
  const stemming = settings.ftsStemming === 'on' && !input.disableStem;
  const synonyms = settings.ftsSynonyms === 'on' && !input.disableSynonyms;
  const thesaurus = thesaurusOf(wordListsOf(cluster.catalog, input.collection), language, stemming);
  const { mode, syntax } = parseQuery(input.query, asked, input.distance);
  const { root, queryTerms, totalTokens } = analyseQuery(syntax, { language, stemming, synonyms, thesaurus });

  const fielded = algorithm === 'bm25f';
  const fields = fielded ? (fieldWeights ?? DEFAULT_WEIGHTS).filter(([, weight]) => weight > 0) : [DEFAULT_WEIGHTS[0]];
  return {
    query: { root, algorithm, fields, fuzzy, broad: mode === 'simple', lenient: asked === 'auto' },
    queryTerms,
    totalTokens,
    reading: { mode, lang: language.code, stemmingActive: stemming, synonymsActive: synonyms },
    warnings: fieldWeights && !fielded ? [`fieldWeights apply to bm25f, and the algorithm is ${algorithm}`] : [],
  };
}
