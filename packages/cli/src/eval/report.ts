import { escapeMarkup } from './markup.js';
import { reliabilityDiagram, type Panel } from './reliability-diagram.js';
import type { RankedKey } from './search-evaluation.js';

export interface Table {
  headings: string[];
  /** The first cell names the row. */
  rows: string[][];
}

/** What is printed, and what the page shows. */
export interface Report {
  title: string;
  table: Table;
  notes: string[];
  reliability?: Panel;
  /** More tables, for the page alone. */
  details?: (Table & { title: string })[];
}

const STYLE = `body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin-top: 2rem } p { color: #57606a }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .75rem; border-bottom: 1px solid #e4e7eb; text-align: right }
tr > :first-child { text-align: left; padding-left: 0; overflow-wrap: anywhere }
.beside { display: flex; flex-wrap: wrap; gap: 1.5rem; align-items: center } svg { max-width: 100%; height: auto }`;

const HOW_TO_READ =
  'Answers are put in ten bins by their confidence. A point on the diagonal was right as often as it claimed, and one ' +
  'below it was too sure. The line through a point is its 95% interval.';

export function tag(name: string, text: string): string {
  return `<${name}>${escapeMarkup(text)}</${name}>`;
}

export function drawTable({ headings, rows }: Table): string {
  const row = (cells: string[], kind: string): string => `<tr>${cells.map((cell) => tag(kind, cell)).join('')}</tr>`;
  return ['<table>', row(headings, 'th'), ...rows.map((cells) => row(cells, 'td')), '</table>'].join('\n');
}

function drawReliability(panel: Panel): string[] {
  const rows = panel.bins.map(({ from, to, count, confidence, accuracy }) => {
    return [`${from.toFixed(1)} to ${to.toFixed(1)}`, String(count), confidence.toFixed(3), accuracy.toFixed(3)];
  });
  const table = drawTable({ headings: ['bin', 'answers', 'confidence', 'right'], rows });
  return [
    tag('h2', 'Reliability'),
    tag('p', HOW_TO_READ),
    '<div class="beside">',
    reliabilityDiagram([panel]),
    table,
    '</div>',
  ];
}

/** One page that needs no other file, and runs no script. */
export function htmlPage(title: string, body: string[]): string {
  return [
    '<!doctype html>',
    '<html lang="en">',
    '<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    tag('title', title),
    `<style>\n${STYLE}\n</style>`,
    tag('h1', title),
    ...body,
    '</html>\n',
  ].join('\n');
}

export function reportPage({ title, table, notes, reliability, details = [] }: Report): string {
  return htmlPage(title, [
    drawTable(table),
    ...notes.map((note) => tag('p', note)),
    ...(reliability ? drawReliability(reliability) : []),
    ...details.flatMap((detail) => [tag('h2', detail.title), drawTable(detail)]),
  ]);
}

/** trec_eval splits a line at white space, so any in an id is written as in a URL. */
export function trecRun(name: string, rankings: { id: string; hits: RankedKey[] }[]): string {
  const word = (text: string): string => text.replace(/\s/g, encodeURIComponent);
  return rankings
    .flatMap(({ id, hits }) =>
      hits.map(({ key, score }, at) => `${word(id)} Q0 ${word(key)} ${at + 1} ${score} ${name}\n`),
    )
    .join('');
}
