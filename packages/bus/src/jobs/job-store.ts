import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalError, seal, unseal } from '@shoal/core';
import type { KV, KvEntry } from 'nats';
import { openBucket } from '../catalog/watched-bucket.js';
import { isNoResponders, type Connection } from '../connection.js';

const BUCKET = 'shoal-jobs';
/** A job is forgotten this long after its last change, or once this many others of its rank have changed since. */
const KEEP_MS = 7 * 24 * 60 * 60 * 1000;
const KEEP_JOBS = 1000;
const ASK_MS = 2000;
/** Long enough for a coordinator to move to another NATS server. */
const RECONNECT_MS = 400;
/** A running job is saved far more often than this. */
const SILENT_MS = 20_000;

export const JOB_STATES = ['running', 'done', 'failed', 'cancelled', 'interrupted'] as const;
export type JobState = (typeof JOB_STATES)[number];

/** A few kilobytes at most. Its keys are our own names, never a user's. */
export interface JobProgress {
  /** How much of `total` is done, counted in `unit`. */
  done?: number;
  total?: number;
  unit?: string;
  [detail: string]: unknown;
}

/** Where another job can take up this one's work, as long as the collection is still the same one. */
export interface JobCheckpoint {
  collectionId: string;
  /** The bytes of the input that need not be sent again. */
  offset: number;
  /** For jobs of the same kind to read. */
  state: unknown;
}

/** Sealed as a 'job'. Times are Unix milliseconds, by the clock of the job's coordinator. */
export interface JobRecord {
  id: string;
  kind: string;
  /** Absent for work on the whole cluster. */
  collection?: string;
  label?: string;
  /** The user who may follow it without the right to read its collection. */
  startedBy?: string;
  coordinator: string;
  state: JobState;
  /** It has been cancelled, and has not stopped yet. */
  cancelling?: boolean;
  startedAt: number;
  updatedAt: number;
  progress: JobProgress;
  checkpoint?: JobCheckpoint;
  error?: string;
}

/** Jobs push out only their like, so no number of exports or whole imports costs a broken import its checkpoint. */
type Rank = 'unfinished' | 'finished' | 'plain';

export type JobRequest = 'read' | 'cancel';

/**
 * The cluster's jobs. Each has a record in JetStream, which only its coordinator writes, and while it runs a subject on
 * which that coordinator answers. So progress is live, and a job whose coordinator has died needs no clean-up.
 */
export class JobStore {
  private readonly connection: Connection;
  private opening: Promise<KV> | undefined;
  private forgetting: Promise<void> | undefined;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  async save(job: JobRecord): Promise<void> {
    const bucket = await this.bucket();
    await this.connection.persist('save a job', () => bucket.put(job.id, seal('job', job)));
  }

  /** Calls that overlap share one pass. */
  forgetOld(): Promise<void> {
    this.forgetting ??= this.connection
      .persist('forget old jobs', () => this.purgeSurplus())
      .finally(() => (this.forgetting = undefined));
    return this.forgetting;
  }

  /** As it was last saved. */
  async find(id: string): Promise<JobRecord | undefined> {
    const bucket = await this.bucket();
    const entry = await this.connection.persist('read a job', () => bucket.get(id));
    return entry ? recordOf(entry) : undefined;
  }

  /** As they were last saved, the newest first. */
  async list(): Promise<JobRecord[]> {
    const bucket = await this.bucket();
    const jobs = new Map<string, JobRecord>();
    await this.connection.persist('list the jobs', async () => {
      for await (const entry of await bucket.history()) jobs.set(entry.key, recordOf(entry));
    });
    return [...jobs.values()].reverse().sort((a, b) => b.startedAt - a.startedAt);
  }

  /** Answers `ask` for a job, until the returned function is called. */
  attend(id: string, answer: (request: JobRequest) => JobRecord): () => void {
    const subscription = this.connection.nats.subscribe(subjectOf(id), {
      callback: (error, message) => error ?? message.respond(seal('job', answer(message.string() as JobRequest))),
    });
    return () => subscription.unsubscribe();
  }

  /** A saved job as it is now, after its coordinator has acted on the request. */
  async ask(saved: JobRecord, request: JobRequest): Promise<JobRecord> {
    let job = saved;
    for (let attempt = 0; job.state === 'running'; attempt++) {
      const isRecent = Date.now() - job.updatedAt < SILENT_MS;
      try {
        const reply = await this.connection.nats.request(subjectOf(job.id), request, { timeout: ASK_MS });
        return unseal('job', reply.data, `job ${job.id}`);
      } catch (error) {
        if (error instanceof ShoalError) throw error;
        if (isRecent && !isNoResponders(error)) {
          if (request === 'read') return job;
          throw new ShoalError('unavailable', `the coordinator of job ${job.id}, ${job.coordinator}, does not answer`);
        }
      }
      // It may have ended just now.
      job = (await this.find(job.id)) ?? job;
      if (job.state !== 'running') break;
      if (!isRecent || attempt > 0) {
        const error = `its coordinator, ${job.coordinator}, has stopped or is cut off`;
        return { ...job, state: 'interrupted', cancelling: undefined, error };
      }
      await sleep(RECONNECT_MS);
    }
    return job;
  }

  private async purgeSurplus(): Promise<void> {
    const bucket = await this.bucket();
    if ((await bucket.status()).values <= KEEP_JOBS) return;
    const ranks: Record<Rank, KvEntry[]> = { unfinished: [], finished: [], plain: [] };
    for await (const entry of await bucket.history()) ranks[rankOf(recordOf(entry))].push(entry);
    const { streams } = this.connection.streams;
    // Only up to the revision that was read, so a job that has been saved again since stays.
    for (const { key, revision } of Object.values(ranks).flatMap((entries) => entries.slice(0, -KEEP_JOBS)))
      await streams.purge(`KV_${BUCKET}`, { filter: `$KV.${BUCKET}.${key}`, seq: revision + 1 });
  }

  /** On first use, so that a coordinator starts even where JetStream has no room for another stream. */
  private bucket(): Promise<KV> {
    return (this.opening ??= openBucket(this.connection, BUCKET, { ttl: KEEP_MS }).catch((error: unknown) => {
      this.opening = undefined;
      throw error;
    }));
  }
}

function rankOf({ checkpoint, state }: JobRecord): Rank {
  if (!checkpoint) return 'plain';
  return state === 'done' ? 'finished' : 'unfinished';
}

function subjectOf(id: string): string {
  return `shoal.job.${id}`;
}

function recordOf({ key, value }: KvEntry): JobRecord {
  return unseal('job', value, `job ${key}`);
}
