import { setTimeout as sleep } from 'node:timers/promises';
import type { BulkLoad } from '@shoal/shard';

const RETRY_MS = 5000;

/**
 * A bulk load is under way while writes of this size come without a pause. Merging is then considered after every few
 * writes. Small writes start none, so that a trickle does not leave searches more segments.
 */
const BULK = { bytes: 16 * 1024, writes: 4, pauseMs: 250 };
/** After this long without a write of that size, the load has ended. */
const ENDED_MS = 2000;

/** Merges one shard's segments, a step at a time, for as long as there is something to merge. */
export class MergeLoop {
  private readonly step: (load: BulkLoad) => Promise<boolean>;
  private readonly failed: (error: unknown) => void;
  private readonly stopping: AbortController = new AbortController();
  private running: Promise<void> | undefined;
  private current: Promise<boolean> = Promise.resolve(false);
  private wanted: boolean = false;
  private bulkWrites: number = 0;
  /** Set while a bulk load is under way. */
  private pause: NodeJS.Timeout | undefined;
  /** Of the bulk load under way, and of those that have ended and left their small segments. */
  private loadingBytes: number = 0;
  private loadedBytes: number = 0;
  private end: NodeJS.Timeout | undefined;

  /** `step` is ShardMerger's. */
  constructor(step: (load: BulkLoad) => Promise<boolean>, failed: (error: unknown) => void) {
    this.step = step;
    this.failed = failed;
  }

  /** Call after each change to the shard, with the bytes of log that it applied if it changed documents. */
  wake(bytes: number): void {
    if (bytes < BULK.bytes) return this.start();
    this.loadingBytes += bytes;
    this.end = this.end?.refresh() ?? setTimeout(() => this.endLoad(), ENDED_MS).unref();
    this.pause = this.pause?.refresh() ?? setTimeout(() => this.pauseLoad(), BULK.pauseMs).unref();
    if (++this.bulkWrites >= BULK.writes) this.start();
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

  private pauseLoad(): void {
    this.pause = undefined;
    this.start();
  }

  private endLoad(): void {
    this.loadedBytes += this.loadingBytes;
    this.loadingBytes = 0;
    this.start();
  }

  /** The end of a load is passed on once, when the ordinary merges are done and no other load is under way. */
  private async takeStep(): Promise<boolean> {
    if (await this.step({ underWay: this.pause !== undefined })) return true;
    if (this.pause) return false;
    const { loadedBytes } = this;
    this.loadedBytes = 0;
    return loadedBytes > 0 && this.step({ endedBytes: loadedBytes });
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
