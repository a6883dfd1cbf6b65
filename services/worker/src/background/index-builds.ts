import type { Catalog } from '@shoal/bus';
import { indexesAhead, messageOf, type IndexSpec, type Logger } from '@shoal/core';
import type { IndexCalls } from '../threads/index-thread.js';
import type { Thread } from '@shoal/core/thread';
import type { Lane } from '../threads/worker-threads.js';

/** Every search asks again for a build that has failed. */
const RETRY_MS = 30_000;

export interface IndexedShard {
  readonly id: string;
  readonly collection: string;
  readonly name: string;
  readonly folder: string;
  readonly lane: Lane;
  readonly closed: boolean;
}

interface Job {
  shard: IndexedShard;
  spec: IndexSpec;
  cancel: Int32Array;
}

/** Builds the vector indexes that searches ask for and that configs name, one at a time. */
export class IndexBuilds {
  private readonly thread: Thread<IndexCalls>;
  private readonly catalog: Catalog;
  private readonly logger: Logger;
  /** Waiting or running, in the order asked. */
  private readonly jobs: Map<string, Job> = new Map();
  private readonly resting: Set<string> = new Set();
  /** Shards whose search thread has not yet said what they need. */
  private readonly asking: Set<IndexedShard> = new Set();
  private running: { job: Job; done: Promise<void> } | undefined;

  constructor(thread: Thread<IndexCalls>, catalog: Catalog, logger: Logger) {
    this.thread = thread;
    this.catalog = catalog;
    this.logger = logger;
  }

  request(shard: IndexedShard, spec: IndexSpec): void {
    const key = `${spec.algorithm} ${spec.metric} ${shard.folder}`;
    if (shard.closed || this.resting.has(key)) return;
    const job = this.jobs.get(key);
    if (job) job.spec = spec;
    else this.jobs.set(key, { shard, spec, cancel: new Int32Array(new SharedArrayBuffer(4)) });
    this.startNext();
  }

  /** Keeps the indexes that the collection's config names built and loaded. Call about once a second. */
  keepAhead(shard: IndexedShard): void {
    const specs = indexesAhead(this.catalog.collection(shard.collection)?.vectorIndex);
    if (specs.length === 0 || shard.closed || this.asking.has(shard)) return;
    this.asking.add(shard);
    const asked = specs.map(async (spec) => (await this.prepare(shard, spec)) && this.request(shard, spec));
    void Promise.all(asked).finally(() => this.asking.delete(shard));
  }

  /** Resolves when no build has the shard open. */
  async cancel(shard: IndexedShard): Promise<void> {
    for (const [key, job] of this.jobs) {
      if (job.shard !== shard) continue;
      Atomics.store(job.cancel, 0, 1);
      this.jobs.delete(key);
    }
    if (this.running?.job.shard === shard) await this.running.done;
  }

  private startNext(): void {
    const next = this.jobs.entries().next();
    if (this.running || next.done) return;
    const [key, job] = next.value;
    this.running = { job, done: this.run(key, job) };
  }

  private async run(key: string, job: Job): Promise<void> {
    const { shard, spec, cancel } = job;
    let failure: string | undefined;
    try {
      await this.thread.call('build', shard.folder, spec, cancel);
    } catch (error) {
      failure = messageOf(error);
      this.logger.warn(`could not build the ${spec.metric} ${spec.algorithm} index of ${shard.name}: ${failure}`);
      this.resting.add(key);
      setTimeout(() => this.resting.delete(key), RETRY_MS).unref();
    }
    // No search may follow for a long time, and the floats that stood in for the index are freed only once it is loaded.
    if (!shard.closed) await this.prepare(shard, job.spec, failure);
    this.jobs.delete(key);
    this.running = undefined;
    this.startNext();
  }

  /** Whether the index needs a build. */
  private async prepare(shard: IndexedShard, spec: IndexSpec, failure?: string): Promise<boolean> {
    try {
      return await shard.lane.search.call('prepareIndex', shard.id, spec, failure);
    } catch (error) {
      if (!shard.closed) this.logger.warn(`could not load an index of ${shard.name}: ${messageOf(error)}`);
      return false;
    }
  }
}
