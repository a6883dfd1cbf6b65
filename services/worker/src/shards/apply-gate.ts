/** A pause that nobody ends is over after this long. */
const LONGEST_MS = 3000;

/** Holds a copy at a log position for a moment, so that the copies of a shard can be compared under writes. */
export class ApplyGate {
  /** The last position that may be applied. */
  limit: number = Infinity;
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
    while (position > this.limit) await new Promise<void>((resolve) => (this.moved = resolve));
  }
}
