import type { Replies, ShoalClient } from '@shoal/client';
import { measureRouting, type RoutedText, type RoutingMeasures } from '@shoal/ranking';
import { asJson } from '../client/input.js';
import { showProgress } from '../client/progress.js';
import { counted } from '../terminal.js';
import { badLine, fieldOf, parseJson, readAllLines, type Line } from './lines.js';

const BATCH = 200;

export interface LabelledText {
  text: string;
  /** Null when it is out of scope. */
  route: string | null;
}

export interface RouterFigures extends RoutingMeasures {
  calibrated: boolean;
  /** For each example. */
  routed: RoutedText<string>[];
}

type Decision = Exclude<Replies['routeTexts'], { results: unknown }>;

/** The rows of a file that is one JSON array, or the body of a training request. Undefined for any other. */
function rowsOfWhole(lines: Line[]): unknown[] | undefined {
  const whole = asJson(lines.map(({ text }) => text).join('\n'));
  const rows = fieldOf(whole, 'examples') ?? whole;
  return Array.isArray(rows) ? rows : undefined;
}

/** Reads `{text, route}` objects: one a line, or all in one array. */
export async function readLabelledTexts(path: string): Promise<LabelledText[]> {
  const lines = await readAllLines(path);
  const rows =
    rowsOfWhole(lines)?.map((row, at) => ({ row, place: `${path}: example ${at + 1}` })) ??
    lines.map((line) => ({ row: parseJson(line), place: line.place }));
  if (rows.length === 0) throw badLine({ place: path }, 'it holds no examples');
  return rows.map(({ row, place }) => {
    const [text, route] = [fieldOf(row, 'text'), fieldOf(row, 'route')];
    if (typeof text === 'string' && text.trim() !== '' && (typeof route === 'string' || route === null))
      return { text, route };
    throw badLine({ place }, 'expected an object with text and route, where the route is null for out of scope');
  });
}

export async function evaluateRouter(
  server: ShoalClient,
  router: string,
  examples: LabelledText[],
): Promise<RouterFigures> {
  const { routes } = await server.getRouter({ name: router });
  const ids = new Set(routes.map(({ id }) => id));
  const stray = examples.find(({ route }) => route !== null && !ids.has(route));
  if (stray) throw new Error(`the router has no route ${JSON.stringify(stray.route)}: write null for out of scope`);

  const progress = showProgress('Routing', (count) => counted(count, 'text'));
  const decisions: Decision[] = [];
  try {
    while (decisions.length < examples.length) {
      const texts = examples.slice(decisions.length, decisions.length + BATCH).map(({ text }) => text);
      const reply = await server.routeTexts({ router, texts, alternatives: 1 });
      const results = 'results' in reply ? reply.results : [reply];
      progress.update(decisions.push(...results), examples.length);
    }
  } finally {
    progress.stop();
  }
  const routed = decisions.map(({ route, confidence, alternatives }, at) => {
    return {
      expected: examples[at].route,
      best: route ?? alternatives[0].route,
      confidence,
      abstained: route === null,
    };
  });
  return { ...measureRouting(routed), calibrated: decisions.every(({ calibrated }) => calibrated), routed };
}
