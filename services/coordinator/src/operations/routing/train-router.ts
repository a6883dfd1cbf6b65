import { ShoalError } from '@shoal/core';
import { checkTrainingLabels } from '@shoal/ranking';
import { z } from 'zod';
import { changeRouter } from '../../routing/router-catalog.js';
import { textsOf, type RouterDefinition } from '../../routing/router.js';
import { noSuchRouter } from '../../routing/routers.js';
import { between, listOf, text } from '../fields.js';
import { defineOperation } from '../operation.js';
import { parseInput } from '../parse-input.js';
import { routedText, routerName } from './router-fields.js';
import { WRITE_ROUTERS, showTraining } from './routers.js';

const Example = z.object({ text: routedText, route: text('keyBytes').optional() });
const ROUTES_NAMED = 20;

/** A label under a mistyped name must not pass for a text that is out of scope, so null has to be written. */
function readExample(item: unknown): { text: string; route: string | null } {
  const { text, route = null } = parseInput(Example, item);
  if (Object.keys(item as object).some((key) => key.toLowerCase() === 'route')) return { text, route };
  throw new ShoalError('invalid', "missing route: give a route's id, or null for a text that is out of scope");
}

function numberRoutes(ids: string[], labels: (string | null)[]): (number | null)[] {
  const numbers = new Map(ids.map((id, route) => [id, route]));
  return labels.map((label, at) => {
    const route = label === null ? null : numbers.get(label);
    if (route !== undefined) return route;
    const known = ids.slice(0, ROUTES_NAMED).join(', ') + (ids.length > ROUTES_NAMED ? ', ...' : '');
    const needed = `it must be null, for out of scope, or one of ${known}`;
    throw new ShoalError('invalid', `examples[${at}]: unknown route ${JSON.stringify(label)}: ${needed}`);
  });
}

/** The router knows its own examples by heart, so they show it surer than it is. */
function warnOfRepeats({ routes }: RouterDefinition, texts: string[]): string[] | undefined {
  const plain = (each: string): string => each.trim().toLowerCase();
  const own = new Set(routes.flatMap(textsOf).map(plain));
  const repeats = texts.filter((each) => own.has(plain(each))).length;
  const why = "are among the routes' own, which makes confidence too high: train on texts that the router has not seen";
  return repeats > 0 ? [`${repeats} of ${texts.length} examples ${why}`] : undefined;
}

export const trainRouter = defineOperation({
  summary: "Learns a router's weights, confidence and threshold from labelled texts.",
  access: WRITE_ROUTERS,
  input: z.object({
    name: routerName,
    examples: listOf('trainingExamples', readExample),
    outOfScopeShare: between(0.001, 0.9).optional(),
  }),
  run({ cluster, routers, fitting }, { name, examples, outOfScopeShare }) {
    const texts = examples.map((example) => example.text);
    const labels = examples.map(({ route }) => route);
    return routers.use(name, async (router) => {
      const { version } = router.entry;
      const routes = numberRoutes(router.ids, labels);
      checkTrainingLabels(routes, outOfScopeShare);
      const warnings = warnOfRepeats(await routers.store.definition(version), texts);
      // So that the same examples always give the same fit.
      await router.index;
      const fitted = await fitting.run(async (thread) => {
        const cases = (await routers.shortlists(router, texts)).map((shortlist, at) => ({
          shortlist,
          route: routes[at],
        }));
        return thread.call('trainRouter', cases, { outOfScopeShare, ownThresholds: router.thresholds });
      });
      const training = { ...fitted, examples: examples.length };
      await changeRouter(cluster.catalog, name, (known) => {
        if (!known) throw noSuchRouter(name);
        if (known.version.id !== version.id) throw new ShoalError('stale', 'the router changed while it was trained');
        return { ...known, training };
      });
      return { name, calibrated: true, ...showTraining(training), warnings };
    });
  },
});
