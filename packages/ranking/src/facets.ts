import { checkFacetValues, compareText, type FacetCounts, type Meta } from '@shoal/core';

export const FACET_ORDERS = ['count', 'value'] as const;

export interface FacetRequest {
  field: string;
  orderBy: (typeof FACET_ORDERS)[number];
  maxFacetSize: number;
}

function sumFacets(keys: string[], parts: FacetCounts[]): FacetCounts {
  return keys.map((key, facet) => {
    const sums = new Map<string, number>();
    for (const part of parts) for (const [value, count] of part[facet]) sums.set(value, (sums.get(value) ?? 0) + count);
    checkFacetValues(key, sums.size);
    return [...sums];
  });
}

/** The matches of several shards, in all and by the values of `keys`. */
export function sumCounts(keys: string[], parts: { total: number; facets: FacetCounts }[]): (typeof parts)[number] {
  const each = parts.map(({ facets }) => facets);
  return { total: parts.reduce((sum, { total }) => sum + total, 0), facets: sumFacets(keys, each) };
}

export function countFacets(requests: FacetRequest[], documents: { meta: Meta }[]): FacetCounts {
  const keys = requests.map(({ field }) => field);
  const parts = documents.map(({ meta }): FacetCounts => {
    return keys.map((key) => Array.from(new Set(meta.find(([name]) => name === key)?.[1]), (value) => [value, 1]));
  });
  return sumFacets(keys, parts);
}

/** The first values of a whole collection's counts. Ties go to the smaller value. */
export function cutFacet(counts: FacetCounts[number], request: FacetRequest): { value: string; count: number }[] {
  const byCount = request.orderBy === 'count';
  return counts
    .toSorted((a, b) => (byCount ? b[1] - a[1] : 0) || compareText(a[0], b[0]))
    .slice(0, request.maxFacetSize)
    .map(([value, count]) => ({ value, count }));
}
