import { ShoalError, messageOf, type Logger } from '@shoal/core';
import { Thread } from '@shoal/core/thread';
import type { FittingCalls } from './fitting-thread.js';

/** Each holds its examples and their vectors in memory. */
const MOST_AT_ONCE = 16;

/** The coordinator's thread for fitting models, which starts at the first use. */
export class Fitting {
  private readonly thread: Thread<FittingCalls>;
  private underWay: number = 0;

  constructor(logger: Logger) {
    this.thread = new Thread(new URL('./fitting-thread.js', import.meta.url), undefined, (error) =>
      logger.error(`the fitting thread failed: ${messageOf(error)}`),
    );
  }

  /** `work` is a whole build, training or calibration, from the gathering of its data on. */
  async run<T>(work: (thread: Thread<FittingCalls>) => Promise<T>): Promise<T> {
    if (this.underWay >= MOST_AT_ONCE) {
      throw new ShoalError('overloaded', `${MOST_AT_ONCE} routers or calibrations are already being fitted`);
    }
    this.underWay++;
    try {
      return await work(this.thread);
    } finally {
      this.underWay--;
    }
  }

  close(): Promise<void> {
    return this.thread.close();
  }
}
