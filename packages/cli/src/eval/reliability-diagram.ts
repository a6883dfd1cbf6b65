import type { Reliability, ReliabilityBin } from '@shoal/ranking';
import { escapeMarkup } from '../results/html.js';

export interface Panel extends Reliability {
  title: string;
}

/* One panel, in pixels: a square plot, with the counts of the bins under it. */
const [LEFT, TOP, SIDE] = [56, 56, 300];
const [COUNTS_TOP, COUNTS_HEIGHT] = [TOP + SIDE + 22, 40];
const [WIDTH, HEIGHT] = [LEFT + SIDE + 24, COUNTS_TOP + COUNTS_HEIGHT + 48];
const TICKS = [0, 0.2, 0.4, 0.6, 0.8, 1];
const [INK, FAINT, GRID, MARK] = ['#1f2328', '#656d76', '#e4e7eb', '#0b62c4'];
/** Standard deviations for 95%. */
const Z = 1.96;

const xOf = (confidence: number): number => Number((LEFT + SIDE * confidence).toFixed(1));
const yOf = (accuracy: number): number => Number((TOP + SIDE * (1 - accuracy)).toFixed(1));

function line(x1: number, y1: number, x2: number, y2: number, style: string): string {
  return `<line x1="${x1}" y1="${y1}" x2="${x2}" y2="${y2}" ${style}/>`;
}

function label(x: number, y: number, text: string, style: string): string {
  return `<text x="${x}" y="${y}" ${style}>${escapeMarkup(text)}</text>`;
}

/** Wilson's interval (1927), which stays honest for a bin of few answers. */
function intervalOf({ accuracy, count }: ReliabilityBin): [low: number, high: number] {
  const middle = accuracy + Z ** 2 / (2 * count);
  const reach = Z * Math.sqrt((accuracy * (1 - accuracy)) / count + (Z / (2 * count)) ** 2);
  const scale = 1 + Z ** 2 / count;
  return [(middle - reach) / scale, (middle + reach) / scale];
}

function drawAxes(): string[] {
  const below = COUNTS_TOP + COUNTS_HEIGHT;
  const upright = (y: number, text: string): string =>
    label(-y, 16, text, 'text-anchor="middle" transform="rotate(-90)"');
  return [
    ...TICKS.flatMap((tick) => [
      line(xOf(0), yOf(tick), xOf(1), yOf(tick), `stroke="${GRID}"`),
      line(xOf(tick), yOf(0), xOf(tick), yOf(1), `stroke="${GRID}"`),
      label(LEFT - 8, yOf(tick) + 4, tick.toFixed(1), `text-anchor="end" fill="${FAINT}"`),
      label(xOf(tick), below + 16, tick.toFixed(1), `text-anchor="middle" fill="${FAINT}"`),
    ]),
    line(xOf(0), yOf(0), xOf(1), yOf(1), `stroke="${FAINT}" stroke-dasharray="4 4"`),
    line(xOf(0), below, xOf(1), below, `stroke="${FAINT}"`),
    label(xOf(0.5), below + 36, 'confidence', 'text-anchor="middle"'),
    upright(yOf(0.5), 'share that was right'),
    upright(COUNTS_TOP + COUNTS_HEIGHT / 2, 'answers'),
  ];
}

function drawBin(bin: ReliabilityBin, largest: number): string[] {
  const { from, to, count, confidence, accuracy } = bin;
  const [low, high] = intervalOf(bin);
  const height = Math.max(1, Math.round((COUNTS_HEIGHT * count) / largest));
  const top = COUNTS_TOP + COUNTS_HEIGHT - height;
  return [
    line(xOf(confidence), yOf(low), xOf(confidence), yOf(high), `stroke="${MARK}" stroke-width="2" opacity="0.35"`),
    `<circle cx="${xOf(confidence)}" cy="${yOf(accuracy)}" r="4" fill="${MARK}"/>`,
    `<rect x="${xOf(from) + 1}" y="${top}" width="${xOf(to) - xOf(from) - 2}" height="${height}" fill="${MARK}" opacity="0.35"/>`,
    label(xOf((from + to) / 2), top - 4, String(count), `text-anchor="middle" font-size="10" fill="${FAINT}"`),
  ];
}

function drawPanel({ title, calibrationError, bins }: Panel, place: number): string[] {
  const counts = bins.map(({ count }) => count);
  const answers = counts.reduce((sum, count) => sum + count, 0).toLocaleString('en');
  return [
    `<g transform="translate(${place * WIDTH} 0)">`,
    label(LEFT, 24, title, 'font-size="14" font-weight="600"'),
    label(LEFT, 42, `calibration error ${calibrationError.toFixed(3)} over ${answers} answers`, `fill="${FAINT}"`),
    ...drawAxes(),
    ...bins.flatMap((bin) => drawBin(bin, Math.max(...counts))),
    '</g>',
  ];
}

/** An SVG of how often each level of confidence was right, with 95% intervals. Perfect is the diagonal. */
export function reliabilityDiagram(panels: Panel[]): string {
  const width = panels.length * WIDTH;
  const frame = `viewBox="0 0 ${width} ${HEIGHT}" width="${width}" height="${HEIGHT}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${frame} role="img" font-family="system-ui, sans-serif" font-size="12" fill="${INK}">`,
    `<title>Reliability diagram: ${escapeMarkup(panels.map(({ title }) => title).join('; '))}</title>`,
    `<rect width="${width}" height="${HEIGHT}" fill="#fff"/>`,
    ...panels.flatMap(drawPanel),
    '</svg>\n',
  ].join('\n');
}
