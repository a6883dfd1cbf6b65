import type { ShoalClient } from '@shoal/client';
import { median } from '../comparison.js';
import type { RunningServer } from '../running-server.js';
import { textsByIntent, type Intents } from './clinc150.js';

const EXAMPLES_EACH = 15;
const TRAINING_TEXTS = 500;
const WARM_UP = 200;
const TIMED = 1000;

/** Intents are cut into as many routes as are wanted. Each has a keyword, and one in ten a pattern. */
function makeRoutes({ train }: Intents, count: number): { id: string; examples: string[] }[] {
  const texts = [...textsByIntent(train).values()].flat();
  const each = Math.min(EXAMPLES_EACH, Math.floor(texts.length / count));
  return Array.from({ length: count }, (_, route) => {
    const examples = texts.slice(route * each, (route + 1) * each);
    const [longest] = (examples[0].match(/[a-z]+/g) ?? ['order']).sort((a, b) => b.length - a.length);
    const patterns = route % 10 === 0 ? [String.raw`\b${longest}\b.*\d+`] : [];
    return { id: `route${route}`, examples, keywords: [longest], patterns };
  });
}

/**
 * Times three requests in turn: a new text, one whose vector the server has cached, and an empty batch. The first less
 * the second is embedding, and the second less the third is routing. Each cached text follows an embedding, so it finds
 * the CPU's caches as a new one does.
 */
export async function benchRouteSpeed(
  running: RunningServer,
  server: ShoalClient,
  data: Intents,
  count: number,
): Promise<void> {
  const routes = makeRoutes(data, count);
  const started = performance.now();
  const { index, exampleCount } = await server.putRouter({ name: 'speed', routes });
  const seconds = (performance.now() - started) / 1000;
  const labelled = routes.flatMap(({ id, examples }) => ({ text: examples[0], route: id })).slice(0, TRAINING_TEXTS);
  await server.trainRouter({ name: 'speed', examples: [...labelled, ...data.oos_val] });

  const time = async (body: object): Promise<number> => {
    const start = performance.now();
    await running.call('/v1/route', { router: 'speed', ...body });
    return performance.now() - start;
  };
  const known = new Set(data.train.map(({ text }) => text));
  const texts = [...new Set(data.val.map(({ text }) => text))].filter((text) => !known.has(text));
  const rounds: number[][] = [];
  // Every other text, so that they come from most of the intents.
  for (let round = 0; round < WARM_UP + TIMED; round++) {
    const [fresh, cached] = [texts[2 * round], texts[2 * (round >> 1)]];
    rounds.push([await time({ text: fresh }), await time({ text: cached }), await time({ texts: [] })]);
  }
  const [whole, routed, empty] = [0, 1, 2].map((kind) => median(rounds.slice(WARM_UP).map((round) => round[kind])));
  const [embedding, routing] = [whole - routed, routed - empty];
  console.log(
    `\n${count} routes of ${exampleCount} examples in all (${index}), ready in ${seconds.toFixed(1)} s. Medians of ${TIMED} texts:`,
  );
  console.log(
    `  a request takes ${whole.toFixed(2)} ms: HTTP ${empty.toFixed(2)}, embedding ${embedding.toFixed(2)}, routing ${routing.toFixed(2)}`,
  );
  console.log(`  routing adds ${(routing / embedding).toFixed(2)} of the time of embedding (target: at most 0.5)`);
}
