import { ShoalError } from '@shoal/core';
import { rankRoutes, type RankedRoute, type RouteScores, type Shortlist } from '@shoal/ranking';
import { z } from 'zod';
import type { OpenRouter } from '../../routing/routers.js';
import { defineOperation } from '../operation.js';
import { routedText, routedTexts, routerName } from './router-fields.js';
import { READ_ROUTERS } from './routers.js';

/** Every shortlist has this many routes besides the best, where the router has them. */
const MOST_ALTERNATIVES = 9;
const ALTERNATIVES = `% must be a whole number from 0 to ${MOST_ALTERNATIVES}`;

interface Option {
  route: string;
  confidence: number;
  scores: Partial<RouteScores>;
}

/** The confidence and the scores are the best route's, also when that is not sure enough to be given. */
export interface Decision extends Omit<Option, 'route'> {
  route: string | null;
  calibrated: boolean;
  /** The best of the routes that were not given. */
  alternatives: Option[];
}

function decide({ entry, ids, thresholds }: OpenRouter, shortlist: Shortlist, alternatives: number): Decision {
  const { training } = entry;
  const show = ({ route, confidence, scores }: RankedRoute): Option => {
    const { dense, sparse, rule } = scores;
    return { route: ids[route], confidence, scores: training ? scores : { dense, sparse, rule } };
  };
  const ranked = rankRoutes(shortlist, training?.calibration ?? entry, alternatives + 1);
  const { route, confidence, scores } = show(ranked[0]);
  const sure = confidence >= (thresholds[ranked[0].route] ?? training?.threshold ?? entry.threshold ?? 0);
  return {
    route: sure ? route : null,
    confidence,
    calibrated: training !== undefined,
    scores,
    alternatives: (sure ? ranked.slice(1) : ranked.slice(0, alternatives)).map(show),
  };
}

export const routeTexts = defineOperation({
  summary: 'Says which route a text belongs to, and how sure that is.',
  access: READ_ROUTERS,
  input: z.object({
    router: routerName,
    text: routedText.optional(),
    texts: routedTexts('routeBatch').optional(),
    alternatives: z
      .number()
      .min(0, ALTERNATIVES)
      .max(MOST_ALTERNATIVES, ALTERNATIVES)
      .refine(Number.isInteger, ALTERNATIVES)
      .default(3),
  }),
  async run({ routers }, { router: name, text, texts, alternatives }): Promise<Decision | { results: Decision[] }> {
    const given = text === undefined ? texts : [text];
    if (!given || (texts && text !== undefined)) throw new ShoalError('invalid', 'send either text or texts');
    const results = await routers.use(name, async (router) =>
      (await routers.shortlists(router, given)).map((shortlist) => decide(router, shortlist, alternatives)),
    );
    return texts ? { results } : results[0];
  },
});
