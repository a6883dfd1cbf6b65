interface Wait {
  position: number;
  since: number;
  resolve(): void;
  reject(error: Error): void;
}

/** How far a copy has applied its log, and those who wait for it to get further. */
export class PositionWaits {
  position: number = 0;
  private readonly waits: Set<Wait> = new Set();
  private advancedAt: number = 0;

  /** For how long someone has waited without the position moving at all. */
  get stuckMs(): number {
    const [oldest] = this.waits;
    return oldest ? performance.now() - Math.max(oldest.since, this.advancedAt) : 0;
  }

  reach(position: number): Promise<void> {
    if (position <= this.position) return Promise.resolve();
    return new Promise((resolve, reject) => this.waits.add({ position, since: performance.now(), resolve, reject }));
  }

  advance(position: number): void {
    this.position = position;
    this.advancedAt = performance.now();
    for (const wait of this.waits) if (wait.position <= position && this.waits.delete(wait)) wait.resolve();
  }

  failAll(error: Error): void {
    for (const wait of this.waits) wait.reject(error);
    this.waits.clear();
  }
}
