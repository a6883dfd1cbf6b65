import { LogAppender, LogFollower, ShardLog, type Connection, type Operation } from '@shoal/bus';
import { ShoalError, messageOf, type LogRecord, type Logger, type Outcome, type ShardStatus } from '@shoal/core';
import type { Progress } from '@shoal/shard';
import type { GraphBuilds } from '../background/graph-builds.js';
import { MergeLoop } from '../background/merge-loop.js';
import type { Lane } from '../threads/worker-threads.js';
import { LogTruncation } from './log-truncation.js';

/** Past this many segments, writes wait for merging. */
const MOST_SEGMENTS = 128;
/** A wait for the log that sees no progress for this long gives up. */
const NO_PROGRESS_MS = 30_000;

export interface ShardSite {
  id: string;
  collection: string;
  /** For messages. */
  name: string;
  folder: string;
  lane: Lane;
}

export interface ShardSurroundings {
  connection: Connection;
  graphs: GraphBuilds;
  logger: Logger;
  /** Called whenever the shard has documents to embed. */
  hasPending(shard: HostedShard): void;
}

interface Waiter {
  position: number;
  timer: NodeJS.Timeout;
  resolve(): void;
  reject(error: Error): void;
}

/** This worker's copy of one shard: it follows the log, and keeps the segments merged. */
export class HostedShard implements ShardSite {
  readonly id: string;
  readonly collection: string;
  readonly name: string;
  readonly folder: string;
  readonly lane: Lane;
  closed: boolean = false;
  embeddingError: string | undefined;

  private readonly surroundings: ShardSurroundings;
  private readonly log: ShardLog;
  private readonly appender: LogAppender;
  private readonly truncation: LogTruncation;
  private readonly merging: MergeLoop;
  private readonly waiters: Set<Waiter> = new Set();
  private follower: LogFollower | undefined;
  private position: number = 0;
  /** Why the last records could not be applied. */
  private stalled: string | undefined;

  constructor(site: ShardSite, surroundings: ShardSurroundings) {
    ({ id: this.id, collection: this.collection, name: this.name, folder: this.folder, lane: this.lane } = site);
    this.surroundings = surroundings;
    this.log = new ShardLog(surroundings.connection, site.id);
    this.appender = new LogAppender(this.log, () => Promise.resolve(this.checkOpen()));
    this.truncation = new LogTruncation(this.log);
    this.merging = new MergeLoop(
      () => this.lane.merge.call('step', this.id, this.folder),
      (error) => surroundings.logger.error(`could not merge the segments of ${this.name}: ${messageOf(error)}`),
    );
    this.lane.shards++;
  }

  /** Every acknowledged write is in the shard's own files, so it serves reads before it has caught up with the log. */
  async open(): Promise<void> {
    const progress = await this.lane.write.call('open', this.id, this.folder);
    await this.lane.search.call('open', this.id, this.folder);
    await this.log.open(progress.position);
    this.advance(progress, 0);
    this.follower = new LogFollower(this.log, progress.position, {
      apply: (records) => this.apply(records),
      failed: (error) => this.surroundings.logger.warn(`${this.name} retries its log: ${messageOf(error)}`),
    });
  }

  /** Appends an operation of the worker's own, and waits until it is applied. */
  async submit(operation: Operation): Promise<void> {
    await this.reach(await this.appender.append(operation));
  }

  async outcomes(position: number, operations: string[]): Promise<Outcome[]> {
    await this.reach(position);
    return (await this.lane.search.call('outcomes', this.id, operations)).map((outcome) => {
      if (outcome) return outcome;
      throw new ShoalError('unavailable', `shard ${this.name} has no record of the write: send it again`);
    });
  }

  async status(): Promise<ShardStatus> {
    const counts = await this.lane.search.call('status', this.id);
    const embeddingError = counts.pending > 0 ? this.embeddingError : undefined;
    return { ...counts, shard: this.id, stalled: this.stalled, embeddingError };
  }

  /** Leaves no thread with its files open. */
  async close(): Promise<void> {
    this.closed = true;
    this.lane.shards--;
    await Promise.all([this.follower?.stop(), this.merging.stop(), this.surroundings.graphs.cancel(this.folder)]);
    this.truncation.stop();
    for (const waiter of this.waiters) waiter.reject(new ShoalError('stale', `shard ${this.name} has been closed`));
    const { search, merge, write } = this.lane;
    if (search.started) await search.call('close', this.id);
    if (merge.started) await merge.call('close', this.id);
    await write.call('close', this.id);
  }

  private checkOpen(): void {
    if (this.closed) throw new ShoalError('stale', `shard ${this.name} has been closed`);
  }

  private async apply(records: LogRecord[]): Promise<void> {
    // A view would drag the whole of the socket's buffer to the thread.
    const copies = records.map(({ position, bytes }) => ({ position, bytes: new Uint8Array(bytes) }));
    let progress: Progress;
    try {
      progress = await this.lane.write.call('apply', this.id, copies);
    } catch (error) {
      this.stalled = messageOf(error);
      for (const waiter of this.waiters) waiter.reject(this.notApplied());
      throw error;
    }
    this.stalled = undefined;
    const bytes = records.reduce((sum, record) => sum + record.bytes.length, 0);
    this.advance(progress, bytes);
    while (progress.segments > MOST_SEGMENTS && (await this.merging.nextStep())) {
      progress = await this.lane.write.call('progress', this.id);
    }
  }

  private advance({ position, segments, pending }: Progress, bytes: number): void {
    this.position = position;
    for (const waiter of this.waiters) {
      if (waiter.position <= position) waiter.resolve();
      else waiter.timer.refresh();
    }
    if (position > 0) this.truncation.applied(position, bytes);
    if (segments > 0) this.merging.wake();
    if (pending > 0) this.surroundings.hasPending(this);
  }

  private async reach(position: number): Promise<void> {
    this.checkOpen();
    if (position <= this.position) return;
    let waiter: Waiter | undefined;
    try {
      await new Promise<void>((resolve, reject) => {
        const timer = setTimeout(() => reject(this.notApplied()), NO_PROGRESS_MS);
        this.waiters.add((waiter = { position, timer, resolve, reject }));
      });
    } finally {
      clearTimeout(waiter?.timer);
      if (waiter) this.waiters.delete(waiter);
    }
  }

  private notApplied(): ShoalError {
    const reason = this.stalled ?? 'the log does not arrive';
    return new ShoalError(
      'unavailable',
      `the write is in the log of shard ${this.name}, but not applied yet: ${reason}`,
    );
  }
}
