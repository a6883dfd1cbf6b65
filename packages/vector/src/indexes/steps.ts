import { setImmediate } from 'node:timers/promises';

/** Long work that pauses often. It may also yield a promise to wait for, unless it is run at once. */
export type Steps<T> = Generator<Promise<unknown> | undefined, T, void>;

/** Work goes on for this share of the time that it last had to wait, so a busy thread cannot starve it. */
const SHARE = 1 / 4;

export function runAtOnce<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Lets the thread's other work run between the steps. Once `cancelled`, the steps are thrown an error. */
export async function runInBackground<T>(steps: Steps<T>, cancelled: () => boolean): Promise<T> {
  let step = steps.next();
  while (!step.done) {
    const pausedAt = performance.now();
    const waits = step.value !== undefined;
    try {
      await (step.value ?? setImmediate());
      if (cancelled()) throw new Error('cancelled');
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    const now = performance.now();
    const until = waits ? now : now + (now - pausedAt) * SHARE;
    do step = steps.next();
    while (!step.done && !step.value && performance.now() < until);
  }
  return step.value;
}
