import type { MetaFilter } from './document.js';
import { ShoalError } from './errors.js';
import { LIMITS } from './limits.js';
import type { RangeFilter } from './ranges.js';

/** A document must pass all of them. */
export interface Filters {
  filter: MetaFilter;
  ranges?: RangeFilter[];
}

/** What a keyword search wants of the matches. */
export interface TextSearch extends Filters {
  k: number;
  after?: PageEnd;
  explain?: boolean;
  /** Counts every match, in all and by the values of these metadata keys. Nothing is pruned then. */
  count?: { facets: string[] };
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
  /** On request in a vector search, where its best chunk starts and ends in the content. */
  span?: [start: number, end: number];
  /** In a keyword search, the indexes of the plan's terms that its score comes from. */
  matched?: number[];
  /** On request, the units that its score is the sum of, each with its frequency in each of the plan's fields. */
  parts?: { unit: number; score: number; frequencies: number[]; lengths: number[] }[];
}

/** Where a page ended. The next has the hits that rank below this one. */
export interface PageEnd {
  score: number;
  id: string;
}

/** For each metadata key that was asked for, every value of the matching documents, with how many have it. */
export type FacetCounts = [value: string, count: number][][];

export function checkFacetValues(key: string, values: number): void {
  if (values <= LIMITS.facetValues) return;
  const limit = `${LIMITS.facetValues} (facetValues)`;
  throw new ShoalError('invalid', `the values of facet ${JSON.stringify(key)} are past the limit of ${limit}`);
}
