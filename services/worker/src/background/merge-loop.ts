import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_MS = 5000;

/** Merges one shard's segments, a step at a time, for as long as there is something to merge. */
export class MergeLoop {
  private readonly step: () => Promise<boolean>;
  private readonly failed: (error: unknown) => void;
  private readonly stopping: AbortController = new AbortController();
  private running: Promise<void> | undefined;
  private current: Promise<boolean> = Promise.resolve(false);
  private wanted: boolean = false;

  /** `step` resolves to false when there was nothing to do. */
  constructor(step: () => Promise<boolean>, failed: (error: unknown) => void) {
    this.step = step;
    this.failed = failed;
  }

  /** Call after each change to the shard. */
  wake(): void {
    this.wanted = true;
    if (!this.stopping.signal.aborted) this.running ??= this.run();
  }

  /** Resolves after the step under way, to whether it did any work. */
  nextStep(): Promise<boolean> {
    return this.current.catch(() => false);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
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
