import { LIMITS } from '../limits.js';
import { LANGUAGE_CODES, type LanguageCode } from '../text-query.js';
import { integer, oneOf, onOrOff, type Section, type Switch } from './setting.js';

export interface SearchSettings {
  ftsStemming: Switch;
  ftsSynonyms: Switch;
  ftsDefaultLang: LanguageCode;
  searchStats: Switch;
  searchTimeoutMs: number;
}

export const SEARCH_SETTINGS: Section<SearchSettings> = {
  ftsStemming: {
    variable: 'FTS_STEMMING',
    description: 'whether a word finds the other words of its stem',
    fallback: 'on',
    ...onOrOff,
  },
  ftsSynonyms: {
    variable: 'FTS_SYNONYMS',
    description: 'whether a word finds its synonyms',
    fallback: 'on',
    ...onOrOff,
  },
  ftsDefaultLang: {
    variable: 'FTS_DEFAULT_LANG',
    description: 'the language of a query that names none, and of text in one that has no stemmer',
    fallback: 'en',
    ...oneOf(LANGUAGE_CODES),
    parse: (value) => oneOf(LANGUAGE_CODES).parse(value.split(/[-_]/)[0]),
  },
  searchStats: {
    variable: 'SEARCH_STATS',
    description: 'whether replies have searchStats',
    fallback: 'on',
    ...onOrOff,
  },
  searchTimeoutMs: {
    variable: 'SEARCH_TIMEOUT_MS',
    description: 'the deadline of a search that gives no timeoutMs',
    fallback: 30_000,
    ...integer(1, LIMITS.timeoutMs),
  },
};
