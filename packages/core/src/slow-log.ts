import type { Facts, Logger } from './logger.js';

const LINES_IN_A_SECOND = 20;

/** Logs slow reads. Under overload every read is slow, so those past a few a second are only counted. */
export class SlowLog {
  private readonly logger: Logger;
  private readonly slowMs: number;
  /** In the second that is running. */
  private noted: number = 0;

  constructor(logger: Logger, slowMs: number) {
    this.logger = logger;
    this.slowMs = slowMs;
  }

  note(ms: number, facts: () => Facts): void {
    if (ms < this.slowMs) return;
    if (this.noted++ === 0) setTimeout(() => this.endSecond(), 1000).unref();
    if (this.noted <= LINES_IN_A_SECOND) this.logger.warn('slow query', { ...facts(), ms: Math.round(ms) });
  }

  private endSecond(): void {
    const count = this.noted - LINES_IN_A_SECOND;
    this.noted = 0;
    if (count > 0) this.logger.warn('more slow queries', { count });
  }
}
