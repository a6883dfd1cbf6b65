import { TARGETS } from '../targets.js';
import { showFigure, showRatio, type Row } from './table.js';

const [WIDTH, LEFT, RIGHT, TOP, ROW] = [960, 350, 730, 56, 24];
const MIDDLE = (LEFT + RIGHT) / 2;
/** The axis reaches this many times the target, to either side. A longer bar is cut there. */
const REACH = 8;
/** Blue and vermilion are Okabe and Ito's, which readers with any colour vision tell apart. */
const [MET, MISSED, INK, GRID] = ['#0072b2', '#d55e00', '#1f2328', '#e4e7eb'];

function text(x: number, y: number, words: string, style = ''): string {
  return `<text x="${x}" y="${y}" ${style}>${words}</text>`;
}

/** `margin` is how many times better than the target a ratio is. */
function xOf(margin: number): number {
  const share = Math.max(-1, Math.min(1, Math.log(margin) / Math.log(REACH)));
  return Number((MIDDLE + share * (RIGHT - MIDDLE)).toFixed(1));
}

function axis(bottom: number): string[] {
  return [1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8].flatMap((margin) => [
    `<path d="M${xOf(margin)} ${TOP}V${bottom}" stroke="${margin === 1 ? INK : GRID}"/>`,
    text(xOf(margin), TOP - 8, margin === 1 ? 'target' : `${Math.max(margin, 1 / margin)}×`, 'text-anchor="middle"'),
  ]);
}

function drawRow({ target, measured }: Row, place: number): string[] {
  const { title, bound, ratio } = TARGETS[target];
  const y = TOP + ROW * (place + 0.5);
  const labels = [
    text(LEFT - 12, y + 4, title, 'text-anchor="end"'),
    text(WIDTH - 10, y + 4, `${bound === 'at most' ? '≤' : '≥'} ${showFigure(ratio)}`, 'text-anchor="end"'),
  ];
  if (!measured) return [...labels, text(RIGHT + 14, y + 4, 'not measured', `fill="${MISSED}"`)];
  const x = (value: number): number => xOf(bound === 'at most' ? ratio / value : value / ratio);
  const { middle, least, most } = measured.ratio;
  const colour = measured.met ? MET : MISSED;
  return [
    ...labels,
    `<path d="M${MIDDLE} ${y}H${x(middle)}" stroke="${colour}" stroke-width="14"/>`,
    `<path d="M${x(least)} ${y - 4}v8m0 -4H${x(most)}m0 -4v8" fill="none" stroke="${INK}"/>`,
    text(RIGHT + 14, y + 4, showRatio(measured.ratio), `fill="${colour}"`),
  ];
}

/** How far each ratio is from its target, as SVG. The scale is logarithmic, so a loss is as long as an equal win. */
export function plotRatios(rows: Row[]): string {
  const bottom = TOP + ROW * rows.length;
  const size = `width="${WIDTH}" height="${bottom + 12}"`;
  const heading = 'font-weight="bold"';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} viewBox="0 0 ${WIDTH} ${bottom + 12}" font-family="sans-serif" font-size="12" fill="${INK}">`,
    `<rect ${size} fill="#ffffff"/>`,
    text(10, 24, `${rows.filter(({ measured }) => measured?.met).length} of ${rows.length} targets are met`, heading),
    text(MIDDLE - 12, 24, '← misses it by', `${heading} text-anchor="end" fill="${MISSED}"`),
    text(MIDDLE + 12, 24, 'beats it by →', `${heading} fill="${MET}"`),
    text(RIGHT + 14, 24, 'ratio (range)', heading),
    text(WIDTH - 10, 24, 'target', `${heading} text-anchor="end"`),
    ...axis(bottom),
    ...rows.flatMap(drawRow),
    '</svg>\n',
  ].join('\n');
}
