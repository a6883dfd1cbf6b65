import { drawTable, htmlPage, tag, type Table } from '../results/html.js';
import { reliabilityDiagram, type Panel } from './reliability-diagram.js';
import type { RankedKey } from './search-evaluation.js';

/** What is printed, and what the page shows. */
export interface Report {
  title: string;
  table: Table;
  notes: string[];
  reliability?: Panel;
  /** More tables, for the page alone. */
  details?: (Table & { title: string })[];
}

const HOW_TO_READ =
  'Answers are put in ten bins by their confidence. A point on the diagonal was right as often as it claimed, and one ' +
  'below it was too sure. The line through a point is its 95% interval.';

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
