import { ShoalError } from '@shoal/core';
import type { Job, Jobs } from '../jobs/jobs.js';

/** A job costs synced writes, so an export becomes one only when it has lasted this long. */
const BRIEF_MS = 1000;

/** Shows a long export as a job, which ends it when that is cancelled or the server stops. */
export class ExportJob {
  private readonly stopping: AbortController = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private readonly ended: Promise<void>;
  private end: () => void = () => {};
  private job: Job | undefined;
  private done: number = 0;

  constructor(jobs: Jobs, collection: string) {
    this.ended = new Promise((resolve) => (this.end = resolve));
    const show = (): Promise<void> => jobs.run({ kind: 'export', collection }, (job) => this.follow(job));
    this.timer = setTimeout(() => void show().catch((error: unknown) => this.stop(error)), BRIEF_MS);
  }

  get stopped(): AbortSignal {
    return this.stopping.signal;
  }

  count(documents: number): void {
    this.done += documents;
    this.job?.report({ done: this.done, unit: 'documents' });
  }

  stop(reason: unknown = new ShoalError('unavailable', 'the reader of the export has gone')): void {
    this.stopping.abort(reason);
    this.finish();
  }

  async *carry(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
    let isWhole = false;
    try {
      for await (const chunk of bytes) {
        this.stopped.throwIfAborted();
        yield chunk;
      }
      isWhole = true;
    } catch (error) {
      this.stop(error);
      throw error;
    } finally {
      if (isWhole) this.finish();
      else this.stop();
    }
  }

  private finish(): void {
    clearTimeout(this.timer);
    this.end();
  }

  private async follow(job: Job): Promise<void> {
    this.job = job;
    this.count(0);
    if (job.signal.aborted) this.stop(job.signal.reason);
    job.signal.addEventListener('abort', () => this.stop(job.signal.reason));
    await this.ended;
    this.stopped.throwIfAborted();
  }
}
