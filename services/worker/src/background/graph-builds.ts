import { messageOf, type Logger } from '@shoal/core';
import type { GraphBuild } from '@shoal/vector';
import type { GraphCalls } from '../threads/graph-thread.js';
import type { Thread } from '../threads/thread.js';

/** Every search asks again for a build that has failed. */
const RETRY_MS = 30_000;

interface Job {
  folder: string;
  build: GraphBuild;
  cancel: Int32Array;
}

/** Builds the graphs that searches ask for, one at a time. */
export class GraphBuilds {
  private readonly thread: Thread<GraphCalls>;
  private readonly logger: Logger;
  /** Waiting or running, in the order asked. */
  private readonly jobs: Map<string, Job> = new Map();
  private readonly resting: Set<string> = new Set();
  private running: { job: Job; done: Promise<void> } | undefined;

  constructor(thread: Thread<GraphCalls>, logger: Logger) {
    this.thread = thread;
    this.logger = logger;
  }

  request(folder: string, build: GraphBuild): void {
    const key = `${build.metric} ${folder}`;
    if (this.jobs.has(key) || this.resting.has(key)) return;
    this.jobs.set(key, { folder, build, cancel: new Int32Array(new SharedArrayBuffer(4)) });
    this.startNext();
  }

  /** Resolves when no build has the shard open. */
  async cancel(folder: string): Promise<void> {
    for (const [key, job] of this.jobs) {
      if (job.folder !== folder) continue;
      Atomics.store(job.cancel, 0, 1);
      this.jobs.delete(key);
    }
    if (this.running?.job.folder === folder) await this.running.done;
  }

  private startNext(): void {
    const next = this.jobs.entries().next();
    if (this.running || next.done) return;
    const [key, job] = next.value;
    this.running = { job, done: this.run(key, job) };
  }

  private async run(key: string, { folder, build, cancel }: Job): Promise<void> {
    try {
      await this.thread.call('build', folder, build, cancel);
    } catch (error) {
      this.logger.warn(`could not build the ${build.metric} graph of ${folder}: ${messageOf(error)}`);
      this.resting.add(key);
      setTimeout(() => this.resting.delete(key), RETRY_MS).unref();
    }
    this.jobs.delete(key);
    this.running = undefined;
    this.startNext();
  }
}
