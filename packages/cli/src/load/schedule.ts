/** Requests are due at a rate a second that moves evenly from `from` to `to`, whatever the server does. */
export interface OpenLoop {
  loop: 'open';
  from: number;
  to: number;
  durationMs: number;
  /** The most requests in flight. Others wait, and their time runs. */
  connections: number;
}

/** Each connection sends its next request when it has the reply to its last. */
export interface ClosedLoop {
  loop: 'closed';
  durationMs: number;
  connections: number;
}

export type Pacing = OpenLoop | ClosedLoop;

/** When request `n` is due, counting both from 0. Infinity if a falling rate never gets that far. */
export function dueTime({ from, to, durationMs }: OpenLoop, n: number): number {
  if (n === 0) return 0;
  // The root of from·t + slope·t²/2 = n, in the form that holds for a slope of 0.
  const slope = (1000 * (to - from)) / durationMs;
  const square = from ** 2 + 2 * slope * n;
  return square < 0 ? Infinity : (2000 * n) / (from + Math.sqrt(square));
}

/** The rate a second at a time of the run. */
export function rateAt({ from, to, durationMs }: OpenLoop, ms: number): number {
  return ms > durationMs ? 0 : from + ((to - from) * ms) / durationMs;
}
