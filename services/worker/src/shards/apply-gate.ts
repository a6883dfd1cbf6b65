import { setTimeout as sleep } from 'node:timers/promises';

/** A pause that nobody ends is over after this long. */
const LONGEST_MS = 3000;
/** Beside a long read LMDB can reuse no page, and each commit adds some 300 KB to the file. So there are few. */
const PACE_MS = 50;

/** Says when a copy may apply its log. It can hold the copy at a position, so that copies are compared under writes. */
export class ApplyGate {
  /** The last position that may be applied. */
  limit: number = Infinity;
  /** Snapshots and verifications that are reading the whole copy. */
  longReads: number = 0;
  private admittedAt: number = 0;
  private timer: NodeJS.Timeout | undefined;
  private moved: () => void = () => {};

  holdAt(limit: number): void {
    clearTimeout(this.timer);
    if (limit < Infinity) this.timer = setTimeout(() => this.open(), LONGEST_MS);
    this.limit = limit;
    this.moved();
  }

  open(): void {
    this.holdAt(Infinity);
  }

  /** For the one caller that applies the log. */
  async admit(position: number): Promise<void> {
    const early = this.admittedAt + PACE_MS - performance.now();
    if (this.longReads > 0 && early > 0) await sleep(early);
    while (position > this.limit) await new Promise<void>((resolve) => (this.moved = resolve));
    this.admittedAt = performance.now();
  }
}
