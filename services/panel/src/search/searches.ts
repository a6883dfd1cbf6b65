import type { Replies } from '@shoal/client';
import type { Meta, StoredDocument } from '../documents/document.js';
import { shoal } from '../shell/session.js';
import type { Excerpts } from './snippet.js';

export const ALGORITHMS = ['bm25', 'bm25f', 'tfidf', 'pmisparse'] as const;

export interface Search {
  collection: string;
  query: string;
  filterMeta: Meta;
  algorithm: (typeof ALGORITHMS)[number];
  fuzzy: number;
  lang: string | undefined;
}

type KeywordHit = Replies['keywordSearch']['results'][number];
export type TermScore = NonNullable<KeywordHit['explanation']>[number];

/** A side's score, scaled to between 0 and 1, and what its weight makes of it. */
export interface Side {
  score: number;
  weight: number;
  share: number;
}

/** A result of any of the three searches. */
export interface Hit extends Excerpts {
  document: StoredDocument;
  score: number;
  terms?: TermScore[];
  sides?: { keyword: Side; vector: Side };
}

export interface Ranking {
  hits: Hit[];
  hasMore: boolean;
  durationMs: number | undefined;
  warnings: string[];
}

/** The searches wait for a completion, but no longer than this. */
const COMPLETE_MS = 3000;
const KEYWORD_DETAILS = { highlight: { fragments: 1, fragmentSize: 130 }, explain: true, includeContent: false };

function rankingOf(
  reply: Pick<Replies['keywordSearch'], 'nextCursor' | 'searchStats' | 'warnings' | 'missingShards'>,
  hits: Hit[],
): Ranking {
  const { nextCursor, searchStats, warnings = [], missingShards } = reply;
  const missing = missingShards
    ? [`These shards do not answer, so hits may be missing: ${missingShards.join(', ')}`]
    : [];
  return {
    hits,
    hasMore: nextCursor !== undefined,
    durationMs: searchStats?.durationMs,
    warnings: [...missing, ...warnings],
  };
}

export async function byKeyword(search: Search, limit: number, signal: AbortSignal): Promise<Ranking> {
  const reply = await shoal.keywordSearch({ ...search, ...KEYWORD_DETAILS, limit, allowPartial: true }, { signal });
  const hits = reply.results.map(({ document, score, highlights, explanation }) => ({
    document,
    score,
    marked: highlights?.[0]?.html,
    terms: explanation,
  }));
  return rankingOf(reply, hits);
}

export async function byVector(
  { collection, query, filterMeta }: Search,
  topK: number,
  signal: AbortSignal,
): Promise<Ranking> {
  const request = { collection, query, filterMeta, topK, includePassage: true, allowPartial: true };
  const reply = await shoal.vectorSearch(request, { signal });
  return rankingOf(reply, reply.results);
}

export async function byBoth(search: Search, alpha: number, topK: number, signal: AbortSignal): Promise<Ranking> {
  const request = { ...search, ...KEYWORD_DETAILS, alpha, topK, includePassage: true, allowPartial: true };
  const reply = await shoal.hybridSearch(request, { signal });
  const hits = reply.results.map((hit): Hit => {
    const [keyword, vector] = hit.explanation ?? [];
    return {
      document: hit.document,
      score: hit.combinedScore,
      marked: hit.highlights?.[0]?.html,
      passage: hit.passage,
      terms: keyword.parts,
      sides: {
        keyword: { score: hit.ftsScore, weight: 1 - alpha, share: keyword.score },
        vector: { score: hit.vectorScore, weight: alpha, share: vector.score },
      },
    };
  });
  return rankingOf(reply, hits);
}

/** The query, with its last word completed if that is still being typed and finds nothing as it stands. */
export async function completed({ collection, query, lang }: Search, signal: AbortSignal): Promise<string> {
  const word = /(?<=^|\s)\p{L}{2,30}$/u.exec(query)?.[0];
  if (!word || ['AND', 'OR', 'NOT'].includes(word)) return query;
  const options = { signal, timeoutMs: COMPLETE_MS, retries: 0 };
  const [found, { items }] = await Promise.all([
    shoal.keywordSearch({ collection, query: word, lang, mode: 'simple', limit: 1, includeContent: false }, options),
    shoal.autocomplete({ collection, q: word, topN: 1 }, options),
  ]);
  // A stop word has no terms. Where the server does not tell them, any short word may be one.
  const isStopWord = found.searchStats ? found.searchStats.queryTerms.length === 0 : word.length < 5;
  const isWhole = found.results.length > 0 || isStopWord;
  return isWhole || items.length === 0 ? query : query.slice(0, -word.length) + items[0].term;
}
