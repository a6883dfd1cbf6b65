const KB = 1024;
const MB = 1024 * KB;

/** What a request may bring. docs/api.md is tested against this table. */
export const LIMITS = {
  /** A JSON body. Dumps are streamed and have no limit. */
  bodyBytes: 128 * MB,
  /** One document's content. Postings pack positions and frequencies into at most 25 bits. */
  documentBytes: 16 * MB,
  metaBytes: MB,
  collectionNameBytes: 255,
  keyBytes: 2 * KB,
  langBytes: 64,
  batchDocuments: 100_000,
  dimensions: 8192,
  queryBytes: 64 * KB,
  queryTerms: 1024,
  filterBytes: 256 * KB,
  /** `limit` and `topK` of a ranked search, and `limit` of a listing. */
  results: 10_000,
  /** `offset` of a listing. */
  offset: 1_000_000,
  /** The documents of one reply. */
  replyBytes: 128 * MB,
  shards: 256,
} as const;

export type LimitName = keyof typeof LIMITS;

/** The words of every refusal, so that each names its limit. */
export function pastLimit(what: string, found: number, limit: LimitName): string {
  const unit = limit.endsWith('Bytes') ? ' bytes' : '';
  return `${what} is ${found}${unit}, past the limit of ${LIMITS[limit]} (${limit})`;
}
