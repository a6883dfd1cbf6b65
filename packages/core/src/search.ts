export const TEXT_ALGORITHMS = ['tfidf', 'bm25'] as const;

export type TextAlgorithm = (typeof TEXT_ALGORITHMS)[number];

export interface QueryTerm {
  stem: string;
  /** Set when only this form of the stem may match. */
  word?: string;
}

/** What a scorer needs to know of a collection. Each number counts undeleted documents exactly, so shards' add up. */
export interface TextStatistics {
  /** Documents with at least one token. */
  documents: number;
  tokens: number;
  /** For each query term, the documents that hold it. */
  frequencies: number[];
}

export function sumStatistics(parts: TextStatistics[], termCount: number): TextStatistics {
  const sum: TextStatistics = { documents: 0, tokens: 0, frequencies: new Array<number>(termCount).fill(0) };
  for (const part of parts) {
    sum.documents += part.documents;
    sum.tokens += part.tokens;
    for (let term = 0; term < termCount; term++) sum.frequencies[term] += part.frequencies[term];
  }
  return sum;
}

export const SORT_FIELDS = ['addedAt', 'updatedAt', 'key'] as const;

/** The order of a listing. Whatever the direction, ties go to the smaller id. */
export interface ListOrder {
  field: (typeof SORT_FIELDS)[number] | 'id';
  ascending: boolean;
}

/** A document that a shard found. */
export interface Hit {
  /** Its id inside the collection. */
  id: string;
  /** The number of this version of the document in its shard. */
  serial: number;
  /** Higher is better. In a listing by time it is that time, negated for ascending order. */
  score: number;
  /** In a keyword search, the indexes of the query terms that it holds. */
  matched?: number[];
}
