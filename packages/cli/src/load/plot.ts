import { escapeMarkup } from '../results/html.js';
import { figure } from './summary.js';

export interface Series {
  name: string;
  colour: string;
  dashed?: boolean;
  /** The line breaks where `y` is undefined. */
  points: [x: number, y: number | undefined][];
}

export interface Plot {
  xLabel: string;
  yLabel: string;
  /** For times, whose tail is many times their median. */
  logarithmic?: boolean;
  /** Names the whole numbers of the x axis, in place of round figures. */
  xName?: (x: number) => string;
  series: Series[];
}

interface Axis {
  ticks: number[];
  /** From 0 at the first tick to 1 at the last. */
  share: (value: number) => number;
}

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [832, 280, 68, 28, 32, 44];
const [INK, FAINT, GRID] = ['#1f2328', '#656d76', '#e4e7eb'];
const MOST_DOTS = 60;

function evenAxis(values: number[], leastStep: number = 0): Axis {
  const most = Math.max(0, ...values) || 1;
  const power = 10 ** Math.floor(Math.log10(most / 6));
  const step = Math.max(leastStep, power * ([1, 2, 5].find((times) => 6 * times * power >= most) ?? 10));
  const steps = Math.ceil(most / step - 1e-9);
  return { ticks: Array.from({ length: steps + 1 }, (_, at) => at * step), share: (value) => value / (steps * step) };
}

function logarithmicAxis(values: number[]): Axis {
  const power = (value: number): number => Math.log10(Math.max(0.01, value));
  const powers = values.length > 0 ? values.map(power) : [0];
  const low = Math.floor(Math.min(...powers));
  const span = Math.max(1, Math.ceil(Math.max(...powers)) - low);
  const decades = Array.from({ length: span }, (_, at) => 10 ** (low + at));
  const ticks = decades.flatMap((decade) => (span > 3 ? [decade] : [decade, 2 * decade, 5 * decade]));
  return { ticks: [...ticks, 10 ** (low + span)], share: (value) => (power(value) - low) / span };
}

function label(x: number, y: number, text: string, style: string): string {
  return `<text x="${x}" y="${y}" ${style}>${escapeMarkup(text)}</text>`;
}

function strokeOf({ colour, dashed }: Series): string {
  return `fill="none" stroke="${colour}" stroke-width="1.75"${dashed ? ' stroke-dasharray="5 4"' : ''}`;
}

/** Lines on shared axes, as an SVG. */
export function drawPlot({ xLabel, yLabel, logarithmic, xName, series }: Plot): string {
  const points = series.flatMap((line) => line.points);
  const across = evenAxis(
    points.map(([x]) => x),
    xName ? 1 : 0,
  );
  const up = (logarithmic ? logarithmicAxis : evenAxis)(points.flatMap(([, y]) => y ?? []));
  const xOf = (x: number): number => Number((LEFT + (WIDTH - LEFT - RIGHT) * across.share(x)).toFixed(1));
  const yOf = (y: number): number => Number((HEIGHT - BOTTOM - (HEIGHT - TOP - BOTTOM) * up.share(y)).toFixed(1));

  const drawSeries = (line: Series, place: number): string[] => {
    let path = '';
    const dots: string[] = [];
    for (const [at, [x, y]] of line.points.entries()) {
      if (y === undefined) continue;
      const isFirst = line.points[at - 1]?.[1] === undefined;
      path += `${isFirst ? 'M' : 'L'}${xOf(x)} ${yOf(y)}`;
      if (!line.dashed && (isFirst || line.points.length <= MOST_DOTS))
        dots.push(`<circle cx="${xOf(x)}" cy="${yOf(y)}" r="2.25" fill="${line.colour}"/>`);
    }
    const key = LEFT + 110 * place;
    return [`<path d="M${key} 12h20${path}" ${strokeOf(line)}/>`, ...dots, label(key + 26, 16, line.name, '')];
  };
  return [
    `<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" height="${HEIGHT}" role="img" font-size="12" fill="${INK}">`,
    `<title>${escapeMarkup(`${yLabel} against ${xLabel}`)}</title>`,
    ...up.ticks.flatMap((y) => [
      `<path d="M${LEFT} ${yOf(y)}H${WIDTH - RIGHT}" stroke="${GRID}"/>`,
      label(LEFT - 8, yOf(y) + 4, figure(y), `text-anchor="end" fill="${FAINT}"`),
    ]),
    ...across.ticks.flatMap((x) => [
      `<path d="M${xOf(x)} ${TOP}V${HEIGHT - BOTTOM}" stroke="${GRID}"/>`,
      label(xOf(x), HEIGHT - BOTTOM + 17, (xName ?? figure)(x), `text-anchor="middle" fill="${FAINT}"`),
    ]),
    label((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 6, xLabel, 'text-anchor="middle"'),
    label(-(TOP + HEIGHT - BOTTOM) / 2, 13, yLabel, 'text-anchor="middle" transform="rotate(-90)"'),
    ...series.flatMap(drawSeries),
    '</svg>',
  ].join('\n');
}
