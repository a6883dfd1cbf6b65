import { readFileSync } from 'node:fs';
import { evaluateRouter, type LabelledText, type Panel } from '@shoal/cli';
import type { ShoalClient } from '@shoal/client';
import { measureRouting, type RoutingMeasures } from '@shoal/ranking';

type Split = 'train' | 'val' | 'oos_val' | 'test' | 'oos_test';

/** CLINC150 (Larson et al., 2019), by split. */
export type Intents = Record<Split, LabelledText[]>;

export function readIntents(path: string): Intents {
  const splits = JSON.parse(readFileSync(path, 'utf8')) as Record<Split, [text: string, intent: string][]>;
  const labelled = Object.entries(splits).map(([split, rows]) => {
    return [split, rows.map(([text, intent]) => ({ text, route: intent === 'oos' ? null : intent }))];
  });
  return Object.fromEntries(labelled) as Intents;
}

/** Each intent's texts, in the order of the file. */
export function textsByIntent(texts: LabelledText[]): Map<string, string[]> {
  const byIntent = new Map<string, string[]>();
  for (const { text, route } of texts) if (route) byIntent.set(route, [...(byIntent.get(route) ?? []), text]);
  return byIntent;
}

function show(name: string, { accuracy, outOfScopeRecall, calibrationError }: RoutingMeasures): void {
  const cells = [accuracy, outOfScopeRecall, calibrationError].map((value) => (value?.toFixed(4) ?? '-').padEnd(22));
  console.log(`  ${name.padEnd(42)}${cells.join('')}`.trimEnd());
}

/**
 * Makes the routes from `train`, trains on `val` and `oos_val` with default settings, and measures on the test splits.
 * A trial with fewer than all the intents stays away from those, and measures on `val` again.
 */
export async function benchIntents(server: ShoalClient, data: Intents, intents: number): Promise<Panel[]> {
  const all = textsByIntent(data.train);
  const routes = [...all].slice(0, intents).map(([id, examples]) => ({ id, examples }));
  const ids = new Set<string | null>([null, ...routes.map(({ id }) => id)]);
  const examples = [...data.val, ...data.oos_val].filter(({ route }) => ids.has(route));
  const [split, texts] = intents < all.size ? ['val', examples] : ['test', [...data.test, ...data.oos_test]];

  await server.putRouter({ name: 'clinc150', routes });
  const untrained = await evaluateRouter(server, 'clinc150', texts);
  const training = await server.trainRouter({ name: 'clinc150', examples });
  const trained = await evaluateRouter(server, 'clinc150', texts);

  console.log(
    `\nCLINC150, ${routes.length} routes: threshold ${training.threshold.toFixed(3)}, weights ${JSON.stringify(training.weights)}`,
  );
  console.log(`${''.padEnd(44)}accuracy in scope     out-of-scope recall   calibration error`);
  show(`${split}, untrained`, untrained);
  show('val, cross-validated in training', training.crossValidation);
  show(`${split}, trained`, trained);
  show(
    `${split}, trained, texts in scope only`,
    measureRouting(trained.routed.filter(({ expected }) => expected !== null)),
  );
  return [
    { ...untrained, title: 'CLINC150, untrained' },
    { ...trained, title: 'CLINC150, trained' },
  ];
}
