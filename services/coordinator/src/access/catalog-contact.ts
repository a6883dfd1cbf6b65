import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalError } from '@shoal/core';

/** What the accounts in memory may lag by, while the catalog answers. */
const CURRENT_MS = 1000;
/** How long calls wait for a catalog that has gone quiet, once for each silence. */
const DOUBT_MS = 500;

/**
 * Knows how old a coordinator's copy of the catalog may be. Changes are pushed to it, but only an answer to a question
 * shows that none is missing: a connection that is cut off is as silent as a catalog that nobody changes.
 */
export class CatalogContact {
  private readonly sync: () => Promise<void>;
  private readonly staleAfterMs: number;
  private readonly now: () => number;
  /** Every change made before this moment is in memory. */
  private confirmedAt: number;
  private asking: Promise<void> | undefined;
  private doubt: Promise<void> | undefined;

  /** The copy must be current when this is made. */
  constructor(sync: () => Promise<void>, staleAfterMs: number, now: () => number = () => performance.now()) {
    this.sync = sync;
    this.staleAfterMs = staleAfterMs;
    this.now = now;
    this.confirmedAt = now();
  }

  get isCurrent(): boolean {
    return this.now() - this.confirmedAt < CURRENT_MS;
  }

  /** Asks the catalog, unless a question is already on its way. It never rejects. */
  ask(): Promise<void> {
    const askedAt = this.now();
    return (this.asking ??= this.sync()
      .then(() => {
        this.confirmedAt = askedAt;
        if (this.isCurrent) this.doubt = undefined;
      })
      .catch(() => {})
      .finally(() => (this.asking = undefined)));
  }

  /** Waits a moment for every change made before the call. However many wait, one question is on its way. */
  async catchUp(): Promise<void> {
    const wait = (): Promise<void> =>
      Promise.race([Promise.resolve(this.asking).then(() => this.ask()), sleep(DOUBT_MS, undefined, { ref: false })]);
    await (this.isCurrent ? wait() : (this.doubt ??= wait()));
  }

  /** Throws once the silence has outlasted any election, since a revocation may have been missed. */
  demandTrust(): void {
    if (this.now() - this.confirmedAt <= this.staleAfterMs) return;
    const silence = `has not reached the catalog for ${this.staleAfterMs / 1000} s (SHOAL_AUTH_STALE_AFTER)`;
    throw new ShoalError('unavailable', `this coordinator ${silence}, so it cannot check credentials`);
  }
}
