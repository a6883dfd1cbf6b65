import { ShoalError } from './errors.js';

const KB = 1024;
const MB = 1024 * KB;

/** What a request may bring. docs/api.md is tested against this table. */
export const LIMITS = {
  /** A JSON body. Dumps are streamed and have no limit. */
  bodyBytes: 64 * MB,
  /** Objects, arrays and strings in a JSON body: parsed, each takes many times the memory of its text. */
  bodyValues: 4_000_000,
  /** One document's content. Postings pack positions and frequencies into at most 25 bits. */
  documentBytes: 16 * MB,
  metaBytes: MB,
  collectionNameBytes: 255,
  keyBytes: 2 * KB,
  langBytes: 64,
  batchDocuments: 100_000,
  dimensions: 8192,
  queryBytes: 64 * KB,
  /** The words and patterns of all of a query's clauses, with their synonyms. */
  queryTerms: 1024,
  queryNesting: 32,
  queryPatterns: 32,
  /** The terms that all of a query's patterns may match. */
  expansions: 1024,
  /** The words of a query that get typos or PMI neighbours, and the typos that each gets. */
  expandedWords: 64,
  typos: 32,
  /** The words that one autocomplete compares. */
  completions: 10_000,
  /** Entries in `fieldWeights`, `rangeMeta` or `facets`. */
  queryFields: 64,
  /** The different values of one facet among the matches. */
  facetValues: 100_000,
  fragments: 100,
  fragmentSize: 10_000,
  timeoutMs: 300_000,
  /** One collection's synonyms and stop words. */
  wordListBytes: 448 * KB,
  schemaBytes: 256 * KB,
  /** The characters of a regular expression, and the instructions that it compiles to. */
  patternSize: 4096,
  filterBytes: 256 * KB,
  /** `limit` and `topK` of a ranked search. */
  results: 10_000,
  /** `limit` of a listing. The serials of one page must fit in a message. */
  page: 100_000,
  /** `offset` of a listing. */
  listing: 1_000_000,
  /** The documents of one reply. */
  replyBytes: 128 * MB,
  shards: 256,
  replicas: 16,
} as const;

export type LimitName = keyof typeof LIMITS;

/** The words of every refusal, so that each names its limit. */
export function pastLimit(what: string, found: number, limit: LimitName): string {
  const unit = limit.endsWith('Bytes') ? ' bytes' : '';
  return `${what} is ${found}${unit}, past the limit of ${LIMITS[limit]} (${limit})`;
}

/** Takes the size of the documents read so far for one reply. */
export function checkReplySize(bytes: number): void {
  if (bytes <= LIMITS.replyBytes) return;
  const limit = `${LIMITS.replyBytes} bytes (replyBytes)`;
  throw new ShoalError('tooLarge', `the reply's documents are past the limit of ${limit}: ask for fewer`);
}
