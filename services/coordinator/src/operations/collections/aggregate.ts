import { LIMITS, TIME_FIELDS, checkReplySize, compareText, pastLimit, sizeOfMeta, type Meta } from '@shoal/core';
import { FACET_ORDERS, sumCounts } from '@shoal/ranking';
import { z } from 'zod';
import { readShards } from '../../cluster/shard-reads.js';
import { readOn } from '../access-rules.js';
import { choice, collectionName, count, filterMeta, flag, reading, requiredText, textCount } from '../fields.js';
import { defineOperation } from '../operation.js';
import { showFacets } from '../replies.js';
import { nested } from '../search-fields.js';
import { INTERVALS, histogram } from './histograms.js';

const Facet = z.object({
  field: requiredText('keyBytes'),
  orderBy: choice('orderBy', FACET_ORDERS),
  maxFacetSize: count(0, 'facetValues'),
});

const Histogram = z.object({ field: choice('field', TIME_FIELDS), interval: choice('interval', INTERVALS) });

/** A reply has one entry for each field, so a second request for one could only replace the first. */
function requests<Schema extends typeof Facet | typeof Histogram>(schema: Schema): z.ZodType<z.output<Schema>[]> {
  return reading(z.array(z.unknown()).default([]), (list, refuse) => {
    if (list.length > LIMITS.queryFields) return refuse(pastLimit("%'s length", list.length, 'queryFields'));
    const read = list.map((each) => nested(schema, typeof each === 'string' ? { field: each } : each, refuse));
    const fields = read.map(({ field = 'addedAt' }) => field);
    const twice = fields.find((field, at) => fields.indexOf(field) < at);
    return twice === undefined ? read : refuse(`% names ${JSON.stringify(twice.slice(0, 100))} twice`);
  });
}

export const aggregate = defineOperation({
  summary: 'Counts documents exactly, by metadata value and by date.',
  access: readOn('collection'),
  input: z.object({
    collection: collectionName,
    filterMeta,
    facets: requests(Facet),
    histograms: requests(Histogram),
    maxFacetSize: count(50, 'facetValues'),
    allowPartial: flag,
  }),
  missing: () => 'missing collection',
  async run({ reads }, { collection, allowPartial, ...input }) {
    const startedAt = performance.now();
    const facets = input.facets.map(({ field, orderBy = 'count', maxFacetSize }) => {
      return { field, orderBy, maxFacetSize: maxFacetSize || input.maxFacetSize };
    });
    const times = input.histograms.map(({ field = 'addedAt' }) => field);
    const request = { filter: input.filterMeta, facets: facets.map(({ field }) => field), times };
    const read = await readShards(reads, { collection, allowPartial }, 'aggregate', () => request);
    const parts = [...(read?.answers.values() ?? [])];
    const counted = sumCounts(request.facets, parts);
    const histograms = input.histograms.map(({ interval = 'month' }, at) => {
      const days = parts.flatMap((part) => part.days[at]);
      return [times[at], histogram(days, interval)] as const;
    });
    return {
      collection,
      totalDocs: counted.total,
      facets: facets.length > 0 ? showFacets(facets, counted.facets) : undefined,
      histograms: histograms.length > 0 ? Object.fromEntries(histograms) : undefined,
      durationMs: Math.round(performance.now() - startedAt),
      missingShards: read?.missingShards.length ? read.missingShards : undefined,
    };
  },
});

export const listMetaKeys = defineOperation({
  summary: "Lists a collection's metadata keys, each with its values.",
  access: readOn('collection'),
  input: z.object({ collection: collectionName, limit: textCount(0) }),
  missing: () => 'collection is required',
  async run({ reads }, { collection, limit: asked }) {
    const limit = Math.min(asked || Infinity, LIMITS.facetValues);
    const read = await readShards(reads, { collection }, 'metaValues', () => ({ most: limit + 1 }));
    const found = new Map<string, string[]>();
    for (const [key, values] of [...(read?.answers.values() ?? [])].flat()) {
      found.set(key, [...new Set([...(found.get(key) ?? []), ...values])].sort(compareText).slice(0, limit + 1));
    }
    const all = [...found].sort(([a], [b]) => compareText(a, b));
    const truncated = all.filter(([, values]) => values.length > limit).map(([key]) => key);
    const meta: Meta = all.map(([key, values]) => [key, values.slice(0, limit)]);
    checkReplySize(sizeOfMeta(meta));
    return { meta: Object.fromEntries(meta), truncated: truncated.length > 0 ? truncated : undefined };
  },
});
