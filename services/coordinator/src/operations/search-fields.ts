import { CONTENT_FIELD, LIMITS, META_FIELD, SEARCH_MODES, TEXT_ALGORITHMS, messageOf, pastLimit } from '@shoal/core';
import { FACET_ORDERS, type FacetRequest } from '@shoal/ranking';
import { z } from 'zod';
import {
  choice,
  collectionName,
  count,
  filterMeta,
  flag,
  reading,
  requiredText,
  shaped,
  text,
  unchecked,
} from './fields.js';
import { isObject, kindOf, parseInput } from './parse-input.js';
import { rangeMeta } from './range-meta.js';

const LARGEST_WEIGHT = 1e6;

/** `content`, or a metadata key with or without `meta.`. */
export function fieldNamed(name: string): string {
  return name === CONTENT_FIELD || name.startsWith(META_FIELD) ? name : META_FIELD + name;
}

/** Reads an object inside an input, as the input itself is read. */
export function nested<Schema extends z.ZodObject>(
  schema: Schema,
  value: unknown,
  refuse: (reason: string) => never,
): z.output<Schema> {
  try {
    return parseInput(schema, value);
  } catch (error) {
    return refuse(`%: ${messageOf(error)}`);
  }
}

const fieldWeights = reading(
  unchecked(z.record(z.string(), z.number())),
  (value, refuse): [string, number][] | undefined => {
    if (!isObject(value)) return refuse(`% must be an object of numbers, not ${kindOf(value)}`);
    const entries = Object.entries(value);
    if (entries.length > LIMITS.queryFields) return refuse(pastLimit("%'s length", entries.length, 'queryFields'));
    const weights = new Map<string, number>();
    for (const [name, weight] of entries) {
      const bytes = Buffer.byteLength(name);
      if (bytes > LIMITS.keyBytes) return refuse(pastLimit('a name in fieldWeights', bytes, 'keyBytes'));
      if (typeof weight !== 'number' || weight > LARGEST_WEIGHT || (weight > 0 && weight < 1 / LARGEST_WEIGHT)) {
        return refuse(`%.${name.slice(0, 100)} must be 0 or a number from 1e-6 to 1e6, not ${kindOf(weight)}`);
      }
      weights.set(fieldNamed(name.toWellFormed()), weight);
    }
    return weights.size > 0 ? [...weights] : undefined;
  },
).optional();

const Facet = z.object({
  field: requiredText('keyBytes'),
  orderBy: choice('orderBy', FACET_ORDERS),
  maxFacetSize: count(50, 'facetValues'),
});

const facets = reading(z.array(unchecked(z.union([z.string(), Facet]))), (list, refuse): FacetRequest[] | undefined => {
  if (list.length > LIMITS.queryFields) return refuse(pastLimit("%'s length", list.length, 'queryFields'));
  const read = list.map((facet) => nested(Facet, typeof facet === 'string' ? { field: facet } : facet, refuse));
  return read.length > 0 ? read.map((facet) => ({ ...facet, orderBy: facet.orderBy ?? 'count' })) : undefined;
}).optional();

const Highlight = z.object({ fragments: count(3, 'fragments'), fragmentSize: count(160, 'fragmentSize') });

const highlight = reading(unchecked(z.union([z.boolean(), Highlight])), (value, refuse) => {
  if (typeof value !== 'boolean' && !isObject(value))
    return refuse(`% must be true or an object, not ${kindOf(value)}`);
  return value === false ? undefined : nested(Highlight, value === true ? {} : value, refuse);
}).optional();

/** The fields of every ranked search. */
export const searchFields = {
  collection: collectionName,
  filterMeta,
  rangeMeta,
  cursor: text('queryBytes').optional(),
  allowPartial: flag,
  timeoutMs: count(0, 'timeoutMs'),
};

/** The fields that keyword and hybrid search share. */
export const keywordFields = {
  ...searchFields,
  query: requiredText('queryBytes'),
  algorithm: choice('algorithm', TEXT_ALGORITHMS),
  mode: choice('mode', SEARCH_MODES),
  distance: count(5, 'listing'),
  lang: text('langBytes').optional(),
  disableStem: flag,
  disableSynonyms: flag,
  // As in MDDB, a number outside 0 to 2 is taken as the nearer of them. The reply says which was used.
  fuzzy: reading(
    shaped(z.int().min(0).max(2), z.number()).refine(Number.isInteger, '% must be 0, 1 or 2').default(0),
    (edits) => {
      return Math.min(2, Math.max(0, edits));
    },
  ),
  fieldWeights,
  highlight,
  explain: flag,
  totalHits: flag,
  facets,
};

export type KeywordInput = z.output<z.ZodObject<typeof keywordFields>>;

export const missingRequired = (names: string): string => `missing required fields: ${names}`;
