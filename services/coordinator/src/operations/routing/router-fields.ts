import { LANGUAGES, findLanguage } from '@shoal/analysis';
import { LIMITS, pastLimit, type LimitName } from '@shoal/core';
import { NORMALIZATIONS, UNTRAINED_WEIGHTS } from '@shoal/ranking';
import { z } from 'zod';
import { textsOf, type RouteDefinition } from '../../routing/router.js';
import { choice, fraction, listOf, reading, requiredText, text } from '../fields.js';
import { isObject, kindOf, parseInput } from '../parse-input.js';

export const routerName = requiredText('collectionNameBytes');
export const routedText = text('routeTextBytes').refine((value) => value.trim() !== '', '% is blank');

const Text = z.object({ text: routedText });

export function routedTexts(limit: LimitName): z.ZodType<string[]> {
  return listOf(limit, (item) => parseInput(Text, { text: item }, () => 'text must be a string, not null').text);
}

const Route = z.object({
  id: requiredText('keyBytes'),
  examples: routedTexts('routerExamples').default(() => []),
  description: reading(text('routeTextBytes'), (value) => (value.trim() === '' ? undefined : value)).optional(),
  keywords: routedTexts('routerExamples').optional(),
  patterns: routedTexts('routerExamples').optional(),
  threshold: fraction.optional(),
});

const routes = reading(
  listOf('routes', (item): RouteDefinition => {
    const { id, examples, description, keywords, patterns, threshold } = parseInput(Route, item);
    return { id, examples, description, keywords, patterns, threshold };
  }),
  (list, refuse) => {
    if (list.length === 0) return refuse('% is empty: a router needs at least one route');
    const ids = new Set<string>();
    for (const route of list) {
      if (ids.has(route.id)) return refuse(`two routes have the id ${JSON.stringify(route.id)}`);
      if (textsOf(route).length === 0)
        return refuse(`route ${JSON.stringify(route.id)} needs an example or a description`);
      ids.add(route.id);
    }
    const count = list.reduce((sum, route) => sum + textsOf(route).length + (route.keywords?.length ?? 0), 0);
    return count > LIMITS.routerExamples
      ? refuse(pastLimit('the number of examples and keywords', count, 'routerExamples'))
      : list;
  },
);

interface Range {
  fallback: number;
  least: number;
  most: number;
  whole?: true;
}

/** An object of numbers, each with a default. Names ignore case and underscores, so `ef_search` is `efSearch`. */
function parameters<Name extends string>(ranges: Record<Name, Range>): z.ZodType<Record<Name, number>> {
  const names = Object.keys(ranges) as Name[];
  const defaults = (): Record<Name, number> =>
    Object.fromEntries(names.map((name) => [name, ranges[name].fallback])) as Record<Name, number>;
  return reading(z.unknown(), (given, refuse) => {
    if (!isObject(given)) return refuse(`% must be an object of numbers, not ${kindOf(given)}`);
    const values = defaults();
    for (const [written, value] of Object.entries(given)) {
      const name = names.find((each) => each.toLowerCase() === written.replaceAll('_', '').toLowerCase());
      if (!name) return refuse(`% has no ${JSON.stringify(written.slice(0, 100))}, available: ${names.join(', ')}`);
      if (value === null) continue;
      const { least, most, whole } = ranges[name];
      if (typeof value !== 'number' || value < least || value > most || (whole && !Number.isInteger(value))) {
        return refuse(
          `%.${name} must be a ${whole ? 'whole ' : ''}number from ${least} to ${most}, not ${kindOf(value)}`,
        );
      }
      values[name] = value;
    }
    return values;
  }).default(defaults);
}

const weight = (name: keyof typeof UNTRAINED_WEIGHTS): Range => ({
  fallback: UNTRAINED_WEIGHTS[name],
  least: 0,
  most: 1000,
});

export const routerFields = {
  routes,
  weights: parameters({ dense: weight('dense'), sparse: weight('sparse'), rule: weight('rule') }).refine(
    (weights) => Object.values(weights).some((each) => each > 0),
    '% are all zero',
  ),
  normalization: reading(z.string(), (name) => name.replace(/^min[-_]?max$/i, 'minmax'))
    .pipe(choice('normalization', NORMALIZATIONS) as z.ZodType<(typeof NORMALIZATIONS)[number] | undefined, string>)
    .optional(),
  threshold: fraction.optional(),
  hnsw: parameters({
    m: { fallback: 16, least: 4, most: 128, whole: true },
    efConstruction: { fallback: 200, least: 8, most: 2000, whole: true },
    efSearch: { fallback: 50, least: 1, most: 2000, whole: true },
  }),
  bm25: parameters({ k1: { fallback: 1.5, least: 0, most: 1000 }, b: { fallback: 0.75, least: 0, most: 1 } }),
  lang: reading(text('langBytes'), (tag, refuse) => {
    const known = LANGUAGES.map(({ code }) => code).join(', ');
    return findLanguage(tag)?.code ?? refuse(`unknown lang: ${tag}, available: ${known}`);
  }).optional(),
};
