/* A keyword query on its way: clauses from the parser, statistics from the shards, and the plan that both give. */

// prettier-ignore
export const LANGUAGE_CODES = [
  'ar', 'da', 'de', 'en', 'es', 'fi', 'fr', 'hu', 'it', 'nl', 'no', 'pl', 'pt', 'ro', 'ru', 'sv', 'ta', 'tr',
] as const;

export type LanguageCode = (typeof LANGUAGE_CODES)[number];

export const TEXT_ALGORITHMS = ['tfidf', 'bm25', 'bm25f', 'pmisparse'] as const;

export type TextAlgorithm = (typeof TEXT_ALGORITHMS)[number];

export const SEARCH_MODES = ['auto', 'simple', 'boolean', 'phrase', 'proximity', 'wildcard'] as const;

export type SearchMode = (typeof SEARCH_MODES)[number];

/** The field of a document's content. Each other field is META_FIELD and a metadata key. */
export const CONTENT_FIELD = 'content';
export const META_FIELD = 'meta.';

/** Which words of a text count as one term. Each occurrence decides by itself, so shards' counts add up. */
export interface QueryTerm {
  /** The words of this stem, */
  stem?: string;
  /** or only those of them that match this pattern of `*` and `?`; */
  pattern?: string;
  /** and these words, whatever stem their document's language gave them. */
  words?: string[];
  /** Set when `stem` is the English stem of `words`, which then add nothing in English text. */
  english?: boolean;
}

export interface WordClause {
  kind: 'word';
  term: QueryTerm;
  /** As replies show it. */
  label: string;
  /** False for a synonym, which gets no typos or neighbours of its own. */
  typed: boolean;
  /** How many times it counts, when that is more than once. */
  repeats?: number;
}

export interface PatternClause {
  kind: 'pattern';
  pattern: string;
}

/** Its parts stand at `offsets` from each other, or else in any order, at most `within` positions apart. */
export interface PhraseClause {
  kind: 'phrase';
  parts: (WordClause | PatternClause)[];
  offsets: number[];
  within?: number;
}

export type Clause =
  | WordClause
  | PatternClause
  | PhraseClause
  | { kind: 'any'; of: Clause[] }
  | { kind: 'all'; of: Clause[]; optional?: Clause }
  | { kind: 'not'; of: Clause };

export interface TextQuery {
  root: Clause | undefined;
  algorithm: TextAlgorithm;
  /** Only `bm25f` has others than the content. */
  fields: [field: string, weight: number][];
  fuzzy: number;
  /** Whether a document may match on PMI neighbours alone. Otherwise they only add to a score. */
  broad: boolean;
  /** Whether patterns that match too many terms are cut short, with a warning. Otherwise they are refused. */
  lenient: boolean;
}

/** A question about a collection's undeleted documents. */
export type Probe =
  | { kind: 'term'; term: QueryTerm; longest?: boolean }
  | { kind: 'pattern'; pattern: string }
  | { kind: 'typos'; word: string; stem?: string; edits: number }
  | { kind: 'prefix'; prefix: string }
  | { kind: 'contexts'; term: QueryTerm };

/** A term that a pattern, a typo or a prefix leads to. */
export interface Variant {
  stem?: string;
  /** Set when it is only this word. */
  word?: string;
  /** Lower is better. It depends on the variant alone, so a collection's first few are among each shard's first few. */
  rank: number;
  holders: number;
}

/** The distinct stems near a term in one document. */
export interface TermContext {
  id: string;
  /** Of the id. The documents with the lowest are the sample, on any number of shards. */
  hash: number;
  stems: string[];
}

/** The answer to a probe. */
export interface Finding {
  /** Documents that hold the term in any of the fields. */
  holders?: number;
  /** For each field, the greatest length that it has where it holds the term. */
  longest?: number[];
  variants?: Variant[];
  contexts?: TermContext[];
}

export interface StatisticsRequest {
  fields: string[];
  probes: Probe[];
}

export interface TextStatistics {
  /** For each field, the documents that have a token in it, and the sum of their lengths. */
  fields: { documents: number; tokens: number }[];
  findings: Finding[];
}

/** In a proximity, closeness stands in for the frequency. It falls from 1 to this. */
export const LEAST_CLOSENESS = 0.1;

/** A word or a phrase, as the unit that is scored. */
export interface ScoredUnit {
  /** For each of its places, the indexes of the plan's terms that may stand there. */
  slots: number[][];
  offsets: number[];
  within?: number;
  weight: number;
  /** It never scores more. */
  ceiling?: number;
}

/** A number is the index of a unit. `any` and `all` add scores up, and `best` takes the highest. */
export type PlanNode =
  | number
  | { kind: 'any' | 'best'; of: PlanNode[] }
  | { kind: 'all'; of: PlanNode[]; optional?: PlanNode }
  | { kind: 'not'; of: PlanNode };

/**
 * All that a shard needs to score as the whole collection would. Every scorer has one form: with x the sum over the
 * fields of `frequency / (base + perToken × length)`, a unit scores `weight × x / (saturation × x + 1)`.
 */
export interface TextPlan {
  root: PlanNode;
  units: ScoredUnit[];
  terms: QueryTerm[];
  /** For each term, as `matchedTerms` shows it. */
  labels: string[];
  fields: { name: string; base: number; perToken: number }[];
  saturation: number;
  warnings?: string[];
}

/**
 * Adding and taking away this number rounds a share to a multiple of 2^-36. Sums of such shares are exact below 2^17,
 * so a score does not depend on the order of addition, which pruning changes from one segment to the next.
 */
export const ROUNDER = 1.5 * 2 ** 16;

/** What a unit adds to a score in a plan of one field, before rounding. All who score must get the same bits. */
export function shareOfScore(
  weight: number,
  saturation: number,
  base: number,
  perToken: number,
  frequency: number,
  length: number,
): number {
  return (weight * frequency) / (saturation * frequency + base + perToken * length);
}

/** Tells a term from every other. */
export function nameOfTerm({ stem = '', pattern = '', words = [] }: QueryTerm): string {
  return `${stem}\0${pattern}\0${words.join('\0')}`;
}
