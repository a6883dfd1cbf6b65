import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_MS = 5000;

/**
 * During a bulk load, merging waits for this many writes or for a pause, and takes their segments in one wide merge. That
 * rewrites the text once less. Small writes do not wait, so that a trickle does not leave searches more segments.
 */
const BULK = { bytes: 16 * 1024, writes: 32, pauseMs: 250 };
/** After this long without a write of that size, the load has ended. */
const ENDED_MS = 2000;

/** Merges one shard's segments, a step at a time, for as long as there is something to merge. */
export class MergeLoop {
  private readonly step: (loadedBytes: number) => Promise<boolean>;
  private readonly failed: (error: unknown) => void;
  private readonly stopping: AbortController = new AbortController();
  private running: Promise<void> | undefined;
  private current: Promise<boolean> = Promise.resolve(false);
  private wanted: boolean = false;
  private bulkWrites: number = 0;
  private pause: NodeJS.Timeout | undefined;
  /** Of the bulk load under way, and of those that have ended and left their small segments. */
  private loadingBytes: number = 0;
  private loadedBytes: number = 0;
  private end: NodeJS.Timeout | undefined;

  /** `step` is ShardMerger's. */
  constructor(step: (loadedBytes: number) => Promise<boolean>, failed: (error: unknown) => void) {
    this.step = step;
    this.failed = failed;
  }

  /** Call after each change to the shard, with the bytes of log that it applied if it changed documents. */
  wake(bytes: number): void {
    if (bytes < BULK.bytes) return this.start();
    this.loadingBytes += bytes;
    this.end = this.end?.refresh() ?? setTimeout(() => this.endLoad(), ENDED_MS).unref();
    if (++this.bulkWrites >= BULK.writes) return this.start();
    this.pause = this.pause?.refresh() ?? setTimeout(() => this.start(), BULK.pauseMs).unref();
  }

  /** Resolves after the next step, or the one under way, to whether it did any work. */
  nextStep(): Promise<boolean> {
    this.start();
    return this.current.catch(() => false);
  }

  async stop(): Promise<void> {
    clearTimeout(this.pause);
    clearTimeout(this.end);
    this.stopping.abort();
    await this.running;
  }

  private endLoad(): void {
    this.loadedBytes += this.loadingBytes;
    this.loadingBytes = 0;
    this.start();
  }

  /** The end of a load is passed on once, when the ordinary merges are done. */
  private async takeStep(): Promise<boolean> {
    if (await this.step(0)) return true;
    const { loadedBytes } = this;
    this.loadedBytes = 0;
    return loadedBytes > 0 && this.step(loadedBytes);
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
        if (await (this.current = this.takeStep())) this.wanted = true;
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
