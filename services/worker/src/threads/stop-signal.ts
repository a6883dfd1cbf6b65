import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { ShoalError } from '@shoal/core';

/** More than a worker's threads have waiting. A signal that loses its slot to another still ends at its deadline. */
const SLOTS = 16_384;
const TABLE = 'shoal.cancelled';

/** The tickets of signals that were raised. Threads inherit it, since sharing memory anew costs as much as a search. */
const cancelled =
  (getEnvironmentData(TABLE) as Int32Array | undefined) ?? new Int32Array(new SharedArrayBuffer(4 * SLOTS));
setEnvironmentData(TABLE, cancelled);
let lastTicket = 0;

/** Reaches a search thread while it works, which a message cannot. */
export interface StopSignal {
  ticket: number;
  /** By this process's `Date.now()`. */
  deadline: number;
}

/** Only on the main thread. */
export function createStopSignal(timeoutMs: number): StopSignal {
  const ticket = (lastTicket = (lastTicket % 2 ** 30) + 1);
  Atomics.compareExchange(cancelled, ticket % SLOTS, ticket, 0);
  return { ticket, deadline: Date.now() + timeoutMs };
}

export function raise({ ticket }: StopSignal): void {
  Atomics.store(cancelled, ticket % SLOTS, ticket);
}

export function checkpointOf({ ticket, deadline }: StopSignal): () => void {
  const slot = ticket % SLOTS;
  let calls = 0;
  return () => {
    if (Atomics.load(cancelled, slot) === ticket) throw new ShoalError('unavailable', 'the search was cancelled');
    // Reading the clock costs more than much of the work between two calls.
    if (calls++ % 16 === 0 && Date.now() > deadline) {
      throw new ShoalError('unavailable', 'the search ran past its deadline (timeoutMs)');
    }
  };
}
