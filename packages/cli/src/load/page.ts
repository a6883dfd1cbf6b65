import { drawTable, htmlPage, tag } from '../results/html.js';
import { drawPlot, type Plot, type Series } from './plot.js';
import type { RateStep } from './rate-search.js';
import { figure, headlinesOf, tablesOf, type LoadResult } from './summary.js';
import type { Figures } from './tally.js';

/** Okabe and Ito's, which readers with any colour vision tell apart. */
const [BLUE, ORANGE, RED, GREY] = ['#0072b2', '#e69f00', '#d55e00', '#656d76'];
const MILLISECONDS = { yLabel: 'milliseconds', logarithmic: true };

/** With the p99's threshold, if there is one. */
function latencySeries<Item extends Figures>(
  items: Item[],
  xOf: (item: Item) => number,
  { thresholds }: LoadResult,
): Series[] {
  const lines = (
    [
      ['max', ORANGE],
      ['p99', RED],
      ['p50', BLUE],
    ] as const
  ).map(([name, colour]): Series => ({
    name,
    colour,
    points: items.map((item) => [xOf(item), item.latencyMs?.[name]]),
  }));
  const limit = thresholds.find(({ name }) => name === 'p99')?.limit;
  if (limit === undefined) return lines;
  const points = [0, Math.max(0, ...items.map(xOf))].map((x): [number, number] => [x, limit]);
  return [...lines, { name: 'p99 limit', colour: GREY, dashed: true, points }];
}

function ratePlot({ timeline, pacing, total }: LoadResult): Plot {
  const series: Series[] = [
    { name: 'succeeded', colour: BLUE, points: timeline.map(({ seconds, rate }) => [seconds, rate]) },
  ];
  if (total.errors > 0)
    series.push({
      name: 'failed',
      colour: RED,
      points: timeline.map(({ seconds, errorRate }) => [seconds, errorRate]),
    });
  if (pacing.loop === 'open')
    series.push({
      name: 'due',
      colour: GREY,
      dashed: true,
      points: timeline.map(({ seconds, offered }) => [seconds, offered]),
    });
  return { xLabel: 'seconds', yLabel: 'requests a second', series };
}

function percentilePlot({ distribution }: LoadResult): Plot {
  const points = distribution.map(({ percentile, ms }): [number, number] => [2 - Math.log10(100 - percentile), ms]);
  const xName = (nines: number): string => `${Number((100 - 100 / 10 ** nines).toPrecision(12))}%`;
  return { ...MILLISECONDS, xLabel: 'percentile', xName, series: [{ name: 'all requests', colour: BLUE, points }] };
}

function stepPlot(steps: RateStep[], result: LoadResult): Plot {
  const rising = steps.toSorted((a, b) => a.offered - b.offered);
  return {
    ...MILLISECONDS,
    xLabel: 'requests due a second',
    series: latencySeries(rising, ({ offered }) => offered, result),
  };
}

/** One page that needs no other file, and runs no script. */
export function loadPage(result: LoadResult): string {
  const { collection, scratch, coordinators, startedAt, warnings, timeline, search, tester, pacing } = result;
  const overTime = {
    ...MILLISECONDS,
    xLabel: 'seconds',
    series: latencySeries(timeline, ({ seconds }) => seconds, result),
  };
  const plots: [string, Plot | undefined][] = [
    ['Latency at each rate', search && stepPlot(search.steps, result)],
    ['Rate', ratePlot(result)],
    ['Latency, by when requests ended', overTime],
    ['Latency by percentile', percentilePlot(result)],
  ];
  const written = scratch === undefined ? '' : ` Writes went to ${scratch}.`;
  const late =
    pacing.loop === 'open' ? `, and sent 99% of requests within ${figure(tester.lateP99Ms)} ms of when it could` : '';
  return htmlPage(`Load test of ${collection}`, [
    tag('p', headlinesOf(result).join(' ')),
    ...warnings.map((warning) => `<p>${tag('strong', `Warning: ${warning}.`)}</p>`),
    ...tablesOf(result).flatMap((table) => [tag('h2', table.title), drawTable(table)]),
    ...plots.flatMap(([title, plot]) => (plot ? [tag('h2', title), drawPlot(plot)] : [])),
    tag('p', `Started at ${startedAt} against ${coordinators.map(({ url }) => url).join(', ')}.${written}`),
    tag('p', `The tester was busy ${figure(100 * tester.busy)}% of the time${late}.`),
  ]);
}
