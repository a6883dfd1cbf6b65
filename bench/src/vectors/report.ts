import { atRecall, SWEEPS, type Curves, type Point } from './curves.js';
import type { Latency, Slowdown } from './during-build.js';

export interface Measured extends Curves {
  buildSeconds: { shoal: number; peer: number };
  bytes: { shoal: number; peer: number };
  slowdowns: Slowdown[];
}

/** Or at the least recall that both sides have, if that is higher. */
const COMPARED_AT = 0.95;

function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

function table(title: string, head: string[], rows: string[][]): string {
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column].length)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [title, line(head), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n');
}

function summary({ algorithm, standard, shoal, peer, buildSeconds, bytes }: Measured): string[] {
  const recall = Math.max(COMPARED_AT, shoal[0].recall, peer[0].recall);
  const [ours, theirs] = [atRecall(shoal, recall), atRecall(peer, recall)];
  const pair = (first: number, second: number): string => `${figure(first)} / ${figure(second)}`;
  return [
    algorithm,
    `${standard.recall.toFixed(3)} in ${figure(standard.ms)} ms`,
    `${ours.recall.toFixed(3)} / ${theirs.recall.toFixed(3)}`,
    pair(ours.ms, theirs.ms),
    (ours.ms / theirs.ms).toFixed(2),
    algorithm === 'flat' ? '' : pair(buildSeconds.shoal, buildSeconds.peer),
    pair(bytes.shoal / 1e6, bytes.peer / 1e6),
  ];
}

function slowdownRows({ algorithm, slowdowns }: Measured): string[][] {
  const shown = ({ median, p99, longest }: Latency): string => [median, p99, longest].map(figure).join(' / ');
  return slowdowns.map(({ asked, idle, busy }) => [
    algorithm,
    asked === algorithm ? `${asked}, run flat` : asked,
    shown(idle),
    shown(busy),
    `${(busy.median / idle.median).toFixed(2)} / ${(busy.p99 / idle.p99).toFixed(2)}`,
  ]);
}

function curveRows({ algorithm, shoal, peer }: Measured): string[][] {
  const { knob } = SWEEPS[algorithm];
  const shown = ({ recall, ms }: Point): string => `${recall.toFixed(3)} in ${figure(ms)}`;
  return knob ? shoal.map((point, i) => [algorithm, `${knob} ${point.value}`, shown(point), shown(peer[i])]) : [];
}

/** Three tables in Markdown. */
export function showMeasured(all: Measured[], peer: string): string {
  return [
    table(
      `Pairs are Shoal / ${peer}, set to the same recall. The peer's MB leave out the floats that it re-scores from`,
      ['index', 'with defaults', 'recall@10', 'ms', 'ratio', 'build, s', 'resident MB'],
      all.map(summary),
    ),
    table(
      'Search time in ms, as median / 99th percentile / longest, while an index is built and loaded',
      ['building', 'searching', 'idle', 'meanwhile', 'ratio'],
      all.flatMap(slowdownRows),
    ),
    table('Recall in ms, by setting', ['index', 'setting', 'Shoal', peer], all.flatMap(curveRows)),
  ].join('\n\n');
}
