import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  newId,
  type JobCheckpoint,
  type JobProgress,
  type JobRecord,
  type JobRequest,
  type JobStore,
} from '@shoal/bus';
import { ShoalError, hasCode, messageOf, type Logger } from '@shoal/core';

const SAVE_MS = 1000;
/** A job that reports nothing is saved all the same, to show that it lives. */
const HEARTBEAT_MS = 5000;
/** Work does not wait longer for its record: a backup must be possible when JetStream's disk is full. */
const RECORD_WAIT_MS = 2000;
const ERROR_CHARACTERS = 2000;

export interface JobSpec {
  /** The route's name, such as `import-wiki`. */
  kind: string;
  /** Whoever may read it sees the job, and whoever may write it can cancel. Without one, only administrators do. */
  collection?: string;
  /** What it works on, such as a file's name. */
  label?: string;
  /** A user who sees the job as long as it may write the collection, even if it may not read it. */
  startedBy?: string;
  /** For a caller who must know the id before the reply. */
  id?: string;
}

/** What the work sees of its job. */
export interface Job {
  readonly id: string;
  /** Aborts, with a ShoalError to throw, when the job is cancelled or the server stops. */
  readonly signal: AbortSignal;
  /** Merges these fields into the job's progress. It costs nothing, so call it as often as you like. */
  report(progress: JobProgress): void;
  /** It is saved within a second or so. Name only work that is on disk. */
  keep(checkpoint: JobCheckpoint): void;
}

type Work<T> = (job: Job) => Promise<T>;

/** Runs long work so that every coordinator can show it and cancel it. */
export class Jobs {
  readonly store: JobStore;
  private readonly logger: Logger;
  private readonly running: Map<string, RunningJob> = new Map();
  private readonly unfinished: Set<Promise<unknown>> = new Set();
  private stopping: boolean = false;

  constructor(store: JobStore, logger: Logger) {
    this.store = store;
    this.logger = logger;
  }

  /** Settles as the work does. The job goes on if the caller goes away. */
  async run<T>(spec: JobSpec, work: Work<T>): Promise<T> {
    return this.carryOut(await this.begin(spec), work);
  }

  /** Resolves to the job's id, and leaves it running. A failure shows in the job. */
  async start(spec: JobSpec, work: Work<unknown>): Promise<string> {
    const job = await this.begin(spec);
    this.carryOut(job, work).catch(() => {});
    return job.id;
  }

  /** Aborts every job of this coordinator, and resolves when they have ended. */
  async stop(): Promise<void> {
    this.stopping = true;
    for (const job of this.running.values()) job.abort(serverStopping());
    await Promise.allSettled(this.unfinished);
  }

  private async begin(spec: JobSpec): Promise<RunningJob> {
    if (spec.id !== undefined && ((await this.store.find(spec.id)) || this.running.has(spec.id))) {
      throw new ShoalError('conflict', `there is a job ${spec.id} already: choose another jobId`);
    }
    if (this.stopping) throw serverStopping();
    const job = new RunningJob(spec, this.store, this.logger);
    this.running.set(job.id, job);
    await briefly(job.save());
    return job;
  }

  private carryOut<T>(job: RunningJob, work: Work<T>): Promise<T> {
    const outcome = job.perform(work).finally(() => {
      this.running.delete(job.id);
      this.unfinished.delete(outcome);
    });
    this.unfinished.add(outcome);
    return outcome;
  }
}

class RunningJob implements Job {
  readonly id: string;
  readonly signal: AbortSignal;
  private readonly aborter: AbortController = new AbortController();
  private readonly record: JobRecord;
  private readonly store: JobStore;
  private readonly logger: Logger;
  private readonly leave: () => void;
  private readonly timer: NodeJS.Timeout = setInterval(() => this.saveIfDue(), SAVE_MS).unref();
  private saving: Promise<void> | undefined;
  private changed: boolean = false;

  constructor({ id = newId(), kind, collection, label, startedBy }: JobSpec, store: JobStore, logger: Logger) {
    const now = Date.now();
    const coordinator = `${hostname()}/${process.pid}`;
    const named = { id, kind, collection, label, startedBy, coordinator };
    this.record = { ...named, state: 'running', startedAt: now, updatedAt: now, progress: {} };
    this.id = id;
    this.signal = this.aborter.signal;
    this.store = store;
    this.logger = logger;
    this.leave = store.attend(id, (request) => this.answer(request));
  }

  report(progress: JobProgress): void {
    Object.assign(this.record.progress, progress);
    this.changed = true;
  }

  keep(checkpoint: JobCheckpoint): void {
    this.record.checkpoint = checkpoint;
    this.changed = true;
  }

  abort(reason: ShoalError): void {
    this.aborter.abort(reason);
  }

  async perform<T>(work: Work<T>): Promise<T> {
    const { record, signal } = this;
    try {
      signal.throwIfAborted();
      const result = await work(this);
      record.state = 'done';
      return result;
    } catch (thrown) {
      // On its way out, the reason may have become an AbortError, or some worker's failure.
      const reason = signal.reason as ShoalError | undefined;
      const error = reason && !hasCode(thrown, reason.code) ? reason : thrown;
      record.state = record.cancelling ? 'cancelled' : signal.aborted ? 'interrupted' : 'failed';
      record.error = messageOf(error).slice(0, ERROR_CHARACTERS);
      throw error;
    } finally {
      clearInterval(this.timer);
      record.cancelling = undefined;
      await briefly(this.conclude());
    }
  }

  /** Saves go one at a time, so that the last is the newest. */
  async save(): Promise<void> {
    while (this.saving) await this.saving;
    this.changed = false;
    this.record.updatedAt = Date.now();
    this.saving = this.store
      .save(this.record)
      .catch((error: unknown) => this.logger.warn(`job ${this.id} is not recorded: ${messageOf(error)}`))
      .finally(() => (this.saving = undefined));
    await this.saving;
  }

  private saveIfDue(): void {
    if (!this.saving && (this.changed || Date.now() - this.record.updatedAt >= HEARTBEAT_MS)) void this.save();
  }

  private async conclude(): Promise<void> {
    await this.save();
    this.leave();
    // The next job to end tries again.
    this.store.forgetOld().catch(() => {});
  }

  private answer(request: JobRequest): JobRecord {
    if (this.record.state !== 'running') return this.record;
    if (request === 'cancel' && !this.signal.aborted) {
      this.record.cancelling = true;
      this.abort(new ShoalError('conflict', `job ${this.id} was cancelled`));
    }
    return { ...this.record, updatedAt: Date.now() };
  }
}

function briefly(saving: Promise<void>): Promise<void> {
  return Promise.race([saving, sleep(RECORD_WAIT_MS, undefined, { ref: false })]);
}

function serverStopping(): ShoalError {
  return new ShoalError('unavailable', 'the server is stopping');
}
