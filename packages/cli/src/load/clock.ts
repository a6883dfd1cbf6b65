/** Times are milliseconds. */
export interface Clock {
  now(): number;
  /** Calls `wake` once, not before `time` and never from within this call. Returns what cancels that. */
  at(time: number, wake: () => void): () => void;
  /** How long this thread has worked so far, rather than waited. */
  busy(): number;
}

/** Node's timers are a millisecond coarse, which is as long as a quick search. */
const TIMER_SLACK_MS = 1.5;
/** A reply that arrives during a nap is timed after it. */
const NAP_MS = 0.05;

/** Covers the last stretch before a time in naps between turns of the event loop. Spinning would take a whole core. */
export function preciseClock(): Clock {
  const nothing = new Int32Array(new SharedArrayBuffer(4));
  let napped = 0;
  return {
    now: () => performance.now(),
    busy: () => performance.eventLoopUtilization().active - napped,
    at(time, wake) {
      let timer: NodeJS.Timeout | undefined;
      let turn: NodeJS.Immediate | undefined;
      const wait = (): void => {
        const left = time - performance.now();
        if (left > TIMER_SLACK_MS + 1) timer = setTimeout(wait, left - TIMER_SLACK_MS);
        else turn = setImmediate(nap);
      };
      const nap = (): void => {
        const before = performance.now();
        if (before >= time) return wake();
        Atomics.wait(nothing, 0, 0, Math.min(NAP_MS, time - before));
        napped += performance.now() - before;
        turn = setImmediate(nap);
      };
      wait();
      return () => {
        clearTimeout(timer);
        clearImmediate(turn);
      };
    },
  };
}
