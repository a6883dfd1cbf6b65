import { languageOf } from '@shoal/analysis';
import { LIMITS, ShoalError, compareText, pastLimit, sameModel } from '@shoal/core';
import { ROUTE_SCORES } from '@shoal/ranking';
import { z } from 'zod';
import { routerEntries } from '../../routing/router-catalog.js';
import type { RouterEntry } from '../../routing/router.js';
import type { AccessRule } from '../access-rules.js';
import { defineOperation, type Context } from '../operation.js';
import { routerFields, routerName } from './router-fields.js';

/** A router belongs to no collection, so it takes the right on all of them. */
export const READ_ROUTERS: AccessRule = { needs: 'read', changes: false };
export const WRITE_ROUTERS: AccessRule = { needs: 'write', changes: true };

type Training = NonNullable<RouterEntry['training']>;

export type TrainingReply = Pick<Training, 'examples' | 'outOfScopeShare' | 'crossValidation' | 'threshold'> & {
  weights: Record<string, number>;
  intercept: number;
  /** The routes that have a curve of their own. */
  routeCurves: number;
};

export function showTraining({ calibration: { model, curves }, ...figures }: Training): TrainingReply {
  const weights = Object.fromEntries(ROUTE_SCORES.map((name, at) => [name, model.weights[at]]));
  return { weights, intercept: model.intercept, routeCurves: curves.length, ...figures };
}

interface RouterSummary {
  name: string;
  routeCount: number;
  exampleCount: number;
  model: string;
  calibrated: boolean;
  threshold: number;
  updatedAt: number;
}

async function summarize({ routers }: Context, name: string, entry: RouterEntry): Promise<RouterSummary> {
  const { routes, examples, model } = entry.version;
  // A provider that is down must not hide the routers.
  const training = sameModel(await routers.modelFor(entry).catch(() => model), model) ? entry.training : undefined;
  return {
    name,
    routeCount: routes,
    exampleCount: examples,
    model: model.model,
    calibrated: training !== undefined,
    threshold: training?.threshold ?? entry.threshold ?? 0,
    updatedAt: entry.updatedAt,
  };
}

export const putRouter = defineOperation({
  summary: 'Creates or replaces a router, and returns when it is ready.',
  access: WRITE_ROUTERS,
  input: z.object({ name: routerName, ...routerFields }),
  async run(context, { name, routes, hnsw, bm25, weights, normalization = 'sigmoid', threshold, ...input }) {
    const names = routerEntries(context.cluster.catalog).map(([each]) => each);
    if (names.length >= LIMITS.routers && !names.includes(name)) {
      throw new ShoalError('invalid', pastLimit('the number of routers', names.length + 1, 'routers'));
    }
    const lang = input.lang ?? languageOf({ lang: context.settings.ftsDefaultLang }).code;
    const router = await context.routers.put(name, { routes, lang, hnsw, bm25 }, { weights, normalization, threshold });
    return { ...(await summarize(context, name, router.entry)), index: await router.index };
  },
});

export const getRouter = defineOperation({
  summary: 'Shows a router with its routes, and what training made of it.',
  access: READ_ROUTERS,
  input: z.object({ name: routerName }),
  async run(context, { name }) {
    const { cluster, routers } = context;
    await cluster.catalog.sync();
    return cluster.retryStale(async () => {
      const entry = await routers.find(name);
      const { weights, normalization, training } = entry;
      const summary = await summarize(context, name, entry);
      return {
        ...summary,
        weights,
        normalization,
        training: summary.calibrated && training ? showTraining(training) : undefined,
        ...(await routers.store.definition(entry.version)),
      };
    });
  },
});

export const listRouters = defineOperation({
  summary: 'Lists the routers.',
  access: READ_ROUTERS,
  input: z.object({}),
  async run(context) {
    await context.cluster.catalog.sync();
    const entries = routerEntries(context.cluster.catalog).sort(([a], [b]) => compareText(a, b));
    const routers = await Promise.all(entries.map(([name, entry]) => summarize(context, name, entry)));
    return { routers, total: routers.length };
  },
});

export const deleteRouter = defineOperation({
  summary: 'Deletes a router.',
  access: WRITE_ROUTERS,
  input: z.object({ name: routerName }),
  async run({ routers }, { name }) {
    await routers.delete(name);
    return { status: 'deleted', name };
  },
});
