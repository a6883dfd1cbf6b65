import { JOB_STATES, type JobProgress, type JobRecord, type JobState } from '@shoal/bus';
import { ShoalError } from '@shoal/core';
import { z } from 'zod';
import { EVERY_COLLECTION, anyUser, demand, type Caller } from '../access-rules.js';
import { choice, text, textCount } from '../fields.js';
import { defineOperation, notFound, type Context } from '../operation.js';

/** A job as the API shows it. Times are Unix seconds. */
export interface JobView {
  id: string;
  kind: string;
  collection?: string;
  label?: string;
  state: JobState;
  cancelling?: boolean;
  coordinator: string;
  startedAt: number;
  endedAt?: number;
  durationMs: number;
  progress: JobProgress;
  /** Where in its input another job can go on. */
  resumeOffset?: number;
  error?: string;
}

/** It is a key in JetStream, and part of a subject. */
const JOB_ID = /^[\w-]{1,64}$/;

export const jobId = z.string().regex(JOB_ID, '% must be 1 to 64 letters, digits, hyphens or underscores');

function maySee(caller: Caller, { collection, startedBy }: JobRecord): boolean {
  if (collection === undefined) return caller.may('admin', EVERY_COLLECTION);
  const isOwn = startedBy !== undefined && startedBy === caller.name;
  return caller.may('read', collection) || (isOwn && caller.may('write', collection));
}

/** As it was last saved. A job that the caller may not see is not found. */
export async function findJob({ jobs }: Context, id: string, caller: Caller): Promise<JobRecord> {
  const job = JOB_ID.test(id) ? await jobs.store.find(id) : undefined;
  if (!job || !maySee(caller, job)) throw notFound();
  return job;
}

/** Whether what its checkpoint counts as stored still is. A restore, like a deletion, gives a collection a new id. */
export function canResume({ cluster }: Context, { collection, checkpoint }: JobRecord): boolean {
  return checkpoint !== undefined && cluster.catalog.collection(collection ?? '')?.id === checkpoint.collectionId;
}

function viewOf(context: Context, job: JobRecord): JobView {
  const { id, kind, collection, label, state, cancelling, coordinator, startedAt, updatedAt, progress, error } = job;
  return {
    ...{ id, kind, collection, label, state, cancelling, coordinator },
    startedAt: Math.floor(startedAt / 1000),
    endedAt: state === 'running' ? undefined : Math.floor(updatedAt / 1000),
    durationMs: updatedAt - startedAt,
    progress,
    resumeOffset: canResume(context, job) ? job.checkpoint?.offset : undefined,
    error,
  };
}

export const listJobs = defineOperation({
  summary: 'Lists running and recent jobs, the newest first.',
  access: anyUser('reads'),
  input: z.object({
    collection: text('collectionNameBytes').optional(),
    kind: z.string().optional(),
    state: choice('state', JOB_STATES),
    limit: textCount(100),
  }),
  async run(context, { kind, state, limit, ...input }, { caller }) {
    const collection = input.collection && context.aliases.resolve(input.collection);
    const { store } = context.jobs;
    const [saved] = await Promise.all([store.list(), context.cluster.catalog.sync()]);
    const wanted = saved.filter(
      (job) => maySee(caller, job) && (!collection || job.collection === collection) && (!kind || job.kind === kind),
    );
    const current = await Promise.all(wanted.map((job) => store.ask(job, 'read')));
    const found = current.filter((job) => !state || job.state === state);
    return { jobs: found.slice(0, limit).map((job) => viewOf(context, job)), total: found.length };
  },
});

export const getJob = defineOperation({
  summary: "Shows a job's state and progress.",
  access: anyUser('reads'),
  input: z.object({ id: z.string() }),
  async run(context, { id }, { caller }) {
    return viewOf(context, await context.jobs.store.ask(await findJob(context, id, caller), 'read'));
  },
});

export const cancelJob = defineOperation({
  summary: 'Stops a running job. What it has written stays.',
  // Read mode allows a backup, and so must allow its end.
  access: anyUser('reads'),
  input: z.object({ id: z.string() }),
  async run(context, { id }, { caller, mode = context.settings.mode }) {
    const saved = await findJob(context, id, caller);
    if (saved.collection !== undefined) demand(caller, 'write', saved.collection);
    if (mode === 'read' && saved.kind !== 'backup') throw new ShoalError('forbidden', 'read-only mode');
    const job = await context.jobs.store.ask(saved, 'cancel');
    if (job.state === 'running' || job.state === 'cancelled') return viewOf(context, job);
    throw new ShoalError('conflict', `job ${id} is not running: it is ${job.state}`);
  },
});
