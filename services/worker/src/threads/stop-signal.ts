import { ShoalError } from '@shoal/core';

/** Reaches a search thread while it works, which a message cannot. */
export interface StopSignal {
  /** Shared. Not zero once the caller has gone. */
  cancelled: Int32Array;
  /** By this process's `Date.now()`. */
  deadline: number;
}

export function createStopSignal(timeoutMs: number): StopSignal {
  return { cancelled: new Int32Array(new SharedArrayBuffer(4)), deadline: Date.now() + timeoutMs };
}

export function raise({ cancelled }: StopSignal): void {
  Atomics.store(cancelled, 0, 1);
}

export function checkpointOf({ cancelled, deadline }: StopSignal): () => void {
  let calls = 0;
  return () => {
    if (Atomics.load(cancelled, 0) !== 0) throw new ShoalError('unavailable', 'the search was cancelled');
    // Reading the clock costs more than much of the work between two calls.
    if (calls++ % 16 === 0 && Date.now() > deadline) {
      throw new ShoalError('unavailable', 'the search ran past its deadline (timeoutMs)');
    }
  };
}
