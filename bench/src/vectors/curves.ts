import type { VectorAlgorithm } from '@shoal/core';

/** The parameter that trades an index's recall for its speed. */
export type Knob = 'efSearch' | 'nprobe' | 'rescore';

const RESCORE = { knob: 'rescore' as const, values: [10, 15, 25, 50, 100] };

export const SWEEPS: Record<VectorAlgorithm, { knob?: Knob; values: number[] }> = {
  flat: { values: [0] },
  hnsw: { knob: 'efSearch', values: [20, 30, 50, 100, 200] },
  ivf: { knob: 'nprobe', values: [3, 5, 8, 12, 20] },
  pq: RESCORE,
  opq: RESCORE,
  sq: { knob: 'rescore', values: [10] },
  bq: RESCORE,
};

/** The time for all queries, and the hits of each. */
export interface SearchRun {
  seconds: number;
  rows: number[][];
}

export interface Point {
  value: number;
  recall: number;
  ms: number;
}

/** Points ascend by the knob's value. */
export interface Curves {
  algorithm: VectorAlgorithm;
  shoal: Point[];
  peer: Point[];
  /** Shoal's point with default settings. */
  standard: Point;
}

export function recallOf({ rows }: SearchRun, truth: number[][]): number {
  const wanted = truth.slice(0, rows.length);
  return wanted.flatMap((each, query) => each.filter((row) => rows[query].includes(row))).length / wanted.flat().length;
}

/** Where a curve first reaches a recall, between two of its points. A curve that never does gives its best point. */
export function atRecall(points: Point[], recall: number): Pick<Point, 'recall' | 'ms'> {
  const place = points.findIndex((point) => point.recall >= recall);
  if (place < 0) return points.reduce((best, point) => (point.recall > best.recall ? point : best));
  if (place === 0) return points[0];
  const [below, above] = [points[place - 1], points[place]];
  return { recall, ms: below.ms + ((above.ms - below.ms) * (recall - below.recall)) / (above.recall - below.recall) };
}
