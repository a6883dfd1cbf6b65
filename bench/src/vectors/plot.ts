import type { VectorAlgorithm } from '@shoal/core';
import type { Curves, Point } from './curves.js';

const SIZE = { width: 800, height: 480 };
const AREA = { left: 70, right: 660, top: 44, bottom: 424 };
const RECALLS = [0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 1];
/** Okabe and Ito's, which the colour-blind can tell apart. */
const COLOURS: Record<VectorAlgorithm, string> = {
  flat: '#000000',
  hnsw: '#0072b2',
  ivf: '#009e73',
  pq: '#e69f00',
  opq: '#d55e00',
  sq: '#cc79a7',
  bq: '#56b4e9',
};

type Attributes = Record<string, string | number>;

function element(name: string, attributes: Attributes, text?: string): string {
  const shown = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === 'number' ? +value.toFixed(1) : value}"`,
  );
  return `<${name}${shown.join('')}${text === undefined ? '/>' : `>${text}</${name}>`}`;
}

/** Misses on a logarithmic scale, with room for none. */
function xOf(recall: number): number {
  const stretched = (value: number): number => -Math.log(1.005 - value);
  const share = (stretched(recall) - stretched(RECALLS[0])) / (stretched(1) - stretched(RECALLS[0]));
  return AREA.left + share * (AREA.right - AREA.left - 16);
}

/** 1, 2 and 5 times the powers of ten, from just below the values to just above them. */
function ticksAround(values: number[]): number[] {
  const all = Array.from({ length: 27 }, (_, i) => [1, 2, 5][i % 3] * 10 ** (Math.floor(i / 3) - 1));
  const first = all.findLastIndex((tick) => tick <= Math.min(...values));
  return all.slice(first, all.findIndex((tick) => tick > Math.max(...values)) + 1);
}

function axes(ticks: number[], yOf: (perSecond: number) => number): string[] {
  const { left, right, top, bottom } = AREA;
  const [centred, grid] = [{ 'text-anchor': 'middle' }, { stroke: '#dddddd' }];
  return [
    ...RECALLS.flatMap((recall) => [
      element('line', { x1: xOf(recall), x2: xOf(recall), y1: top, y2: bottom, ...grid }),
      element('text', { x: xOf(recall), y: bottom + 18, ...centred }, String(recall)),
    ]),
    ...ticks.flatMap((tick) => [
      element('line', { x1: left, x2: right, y1: yOf(tick), y2: yOf(tick), ...grid }),
      element('text', { x: left - 8, y: yOf(tick) + 4, 'text-anchor': 'end' }, tick.toLocaleString('en')),
    ]),
    element('text', { x: (left + right) / 2, y: bottom + 42, ...centred }, 'recall@10'),
    element('text', { x: 8, y: top - 14 }, 'searches/s'),
  ];
}

function line(points: [number, number][], colour: string, isPeer: boolean): string[] {
  const path = points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(' ');
  const style: Attributes = isPeer ? { 'stroke-dasharray': '5 4' } : { 'stroke-width': 2 };
  return [
    element('polyline', { points: path, fill: 'none', stroke: colour, ...style }),
    ...points.map(([cx, cy]) => element('circle', { cx, cy, r: 3, stroke: colour, fill: isPeer ? '#ffffff' : colour })),
  ];
}

function ring(cx: number, cy: number, colour: string): string {
  return element('circle', { cx, cy, r: 7, fill: 'none', stroke: colour, 'stroke-width': 1.5 });
}

function legend(algorithms: VectorAlgorithm[], peer: string): string[] {
  const x = AREA.right + 14;
  const row = (place: number): number => AREA.top + 8 + 22 * place;
  const label = (place: number, text: string): string => element('text', { x: x + 36, y: row(place) + 4 }, text);
  const sample = (place: number, colour: string, isPeer: boolean): string[] =>
    line(
      [
        [x, row(place)],
        [x + 26, row(place)],
      ],
      colour,
      isPeer,
    );
  const next = algorithms.length + 1;
  return [
    ...algorithms.flatMap((algorithm, place) => [...sample(place, COLOURS[algorithm], false), label(place, algorithm)]),
    ...[...sample(next, '#666666', false), label(next, 'Shoal')],
    ...[ring(x + 13, row(next + 1), '#666666'), label(next + 1, 'its default')],
    ...[...sample(next + 2, '#666666', true), label(next + 2, peer)],
  ];
}

/** Speed against recall, as SVG. */
export function plotCurves(all: Curves[], title: string, peer: string): string {
  const shown = (points: Point[]): Point[] => points.filter(({ recall }) => recall >= RECALLS[0]);
  const ticks = ticksAround(all.flatMap(({ shoal, peer }) => shown([...shoal, ...peer]).map(({ ms }) => 1000 / ms)));
  const yOf = (perSecond: number): number =>
    AREA.bottom -
    (Math.log(perSecond / ticks[0]) / Math.log(ticks[ticks.length - 1] / ticks[0])) * (AREA.bottom - AREA.top);
  const place = ({ recall, ms }: Point): [number, number] => [xOf(recall), yOf(1000 / ms)];
  const parts = [
    element('rect', { ...SIZE, fill: '#ffffff' }),
    element('text', { x: (AREA.left + AREA.right) / 2, y: 22, 'text-anchor': 'middle', 'font-size': 15 }, title),
    ...axes(ticks, yOf),
    ...all.flatMap(({ algorithm, shoal, peer, standard }) => [
      ...line(shown(peer).map(place), COLOURS[algorithm], true),
      ...line(shown(shoal).map(place), COLOURS[algorithm], false),
      ...shown([standard]).map((point) => ring(...place(point), COLOURS[algorithm])),
    ]),
    ...legend(
      all.map(({ algorithm }) => algorithm),
      peer,
    ),
  ];
  const root = { xmlns: 'http://www.w3.org/2000/svg', ...SIZE, viewBox: `0 0 ${SIZE.width} ${SIZE.height}` };
  return `${element('svg', { ...root, 'font-family': 'sans-serif', 'font-size': 13 }, `\n${parts.join('\n')}\n`)}\n`;
}
