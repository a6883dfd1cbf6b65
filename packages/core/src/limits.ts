import { ShoalError } from './errors.js';
import { shareAcrossThreads } from './live-limits.js';

const KB = 1024;
const MB = 1024 * KB;

/** What a request may bring. docs/limits.md is tested against this table. */
export const DEFAULT_LIMITS = {
  /** A JSON body. A dump sent as the body is streamed, and has no limit. */
  bodyBytes: 64 * MB,
  /** Objects, arrays and strings in a JSON body: parsed, each takes many times the memory of its text. */
  bodyValues: 4_000_000,
  /** The longest silence in the middle of a body or an upload. */
  bodyPauseMs: 60_000,
  /** The JSON body of a route that needs no credentials. */
  publicBodyBytes: 64 * KB,
  /** The calls of one user, or without one of one address, at each coordinator. */
  requestsPerSecond: 100_000,
  /** Wrong passwords a minute for one user from one address. One user, or one address, has ten times as many. */
  loginFailures: 5,
  /** Passwords that wait to be checked or hashed, at each coordinator. */
  waitingLogins: 256,
  /** The name of a user or a group. */
  accountNameBytes: 255,
  /** A password. */
  passwordBytes: KB,
  /** The description of a group or an API key. */
  descriptionBytes: 4 * KB,
  /** A user with its keys and rights, or a group with its members and rights. */
  accountBytes: 448 * KB,
  /** One document's content. Postings pack positions and frequencies into at most 25 bits. */
  documentBytes: 16 * MB,
  metaBytes: MB,
  /** One uploaded file, unless its request gives `maxSize`, and the body of an imported URL. */
  fileBytes: 10 * MB,
  /** The most that `maxSize` may allow. */
  largestFileBytes: 100 * MB,
  /** All the files of one upload, which wait on disk. */
  uploadBytes: 1024 * MB,
  uploadFiles: 1000,
  /** A dump or an export that comes in a form, and so waits on disk. English Wikipedia's fits. */
  formFileBytes: 32 * 1024 * MB,
  /** The XML of one DOCX or ODT, unpacked. */
  expandedBytes: 64 * MB,
  frontMatterBytes: 64 * KB,
  /** The time and the memory that converting one file may take. */
  conversionMs: 60_000,
  conversionMemoryBytes: 1024 * MB,
  /** Fetching one URL, with its redirects. */
  fetchMs: 10_000,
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
  /** Webhooks and automation rules together. */
  rules: 1000,
  /** A URL, or the headers of a webhook. */
  urlBytes: 16 * KB,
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
  /** The streams of changes that one coordinator has open. */
  eventStreams: 1024,
  /** `maxDocs` of a search for duplicates, and the vectors that it holds. */
  duplicateDocuments: 200_000,
  duplicateBytes: 256 * MB,
  /** Of one classification. */
  labels: 100,
  /** Named in one cross-collection search. */
  targetCollections: 1024,
  /** They share one value of the catalog. */
  embeddingConfigs: 64,
  routers: 1000,
  /** The routes of one router, then its examples and keywords, and the size of its examples' vectors. */
  routes: 20_000,
  routerExamples: 200_000,
  routerBytes: 512 * MB,
  /** The instructions that all of a router's patterns compile to. */
  routerPatternSize: 65_536,
  /** An example, or a text to route. */
  routeTextBytes: 16 * KB,
  /** `texts` of one call to route. */
  routeBatch: 10_000,
  /** The labelled texts that a router is trained on, and the queries that a collection is calibrated on. */
  trainingExamples: 50_000,
  judgedQueries: 2000,
  shards: 256,
  replicas: 16,
} as const;

export type LimitName = keyof typeof DEFAULT_LIMITS;

/** The limits in force. Settings change them after modules have loaded, so read one when it is used. */
export const { values: LIMITS, set: setLimits } = shareAcrossThreads<LimitName>(DEFAULT_LIMITS);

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
