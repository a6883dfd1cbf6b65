import { atRecall, SWEEPS, type Curves, type Point } from './curves.js';
import type { Latency, Slowdown } from './during-build.js';

export interface Measured extends Curves {
  buildSeconds: { shoal: number; peer: number };
  bytes: { shoal: number; peer: number };
  slowdowns: Slowdown[];
}

function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

function table(title: string, head: string[], rows: string[][]): string {
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column].length)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [title, line(head), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n');
}

function summary({ algorithm, standard, peer, buildSeconds, bytes }: Measured): string[] {
  const theirs = atRecall(peer, standard.recall);
  const pair = (ours: number, peers: number): string => `${figure(ours)} / ${figure(peers)}`;
  return [
    algorithm,
    `${standard.recall.toFixed(3)} / ${theirs.recall.toFixed(3)}`,
    pair(standard.ms, theirs.ms),
    (standard.ms / theirs.ms).toFixed(2),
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
      `Shoal with default settings / ${peer} at the same recall. The peer's MB are its index without the floats that it re-scores from`,
      ['index', 'recall@10', 'ms', 'ratio', 'build, s', 'resident MB'],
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
