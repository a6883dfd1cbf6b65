import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_MS = 5000;

/**
 * During a bulk load, merging waits for this many writes or for a pause, and takes their segments in one wide merge. That
 * rewrites the text once less. Small writes do not wait, so that a trickle does not leave searches more segments.
 */
const BULK = { bytes: 16 * 1024, writes: 32, pauseMs: 250 };

/** Merges one shard's segments, a step at a time, for as long as there is something to merge. */
export class MergeLoop {
  private readonly step: () => Promise<boolean>;
  private readonly failed: (error: unknown) => void;
  private readonly stopping: AbortController = new AbortController();
  private running: Promise<void> | undefined;
  private current: Promise<boolean> = Promise.resolve(false);
  private wanted: boolean = false;
  private bulkWrites: number = 0;
  private pause: NodeJS.Timeout | undefined;

  /** `step` resolves to false when there was nothing to do. */
  constructor(step: () => Promise<boolean>, failed: (error: unknown) => void) {
    this.step = step;
    this.failed = failed;
  }

  /** Call after each change to the shard, with the bytes of log that it applied. */
  wake(bytes: number): void {
    if (bytes < BULK.bytes || ++this.bulkWrites >= BULK.writes) return this.start();
    this.pause = this.pause?.refresh() ?? setTimeout(() => this.start(), BULK.pauseMs).unref();
  }

  /** Resolves after the next step, or the one under way, to whether it did any work. */
  nextStep(): Promise<boolean> {
    this.start();
    return this.current.catch(() => false);
  }

  async stop(): Promise<void> {
    clearTimeout(this.pause);
    this.stopping.abort();
    await this.running;
  }

  private start(): void {
    this.bulkWrites = 0;
    this.wanted = true;
    if (!this.stopping.signal.aborted) this.running ??= this.run();
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    do {
      this.wanted = false;
      try {
        if (await (this.current = this.step())) this.wanted = true;
      } catch (error) {
        this.failed(error);
        this.wanted = true;
        await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
      }
    } while (this.wanted && !signal.aborted);
    this.current = Promise.resolve(false);
    this.running = undefined;
  }
}
