import { createHash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Requests, ShoalClient } from '@shoal/client';
import type { DumpFile } from './dump-files.js';

export interface PageCounts {
  imported: number;
  unchanged: number;
  skipped: number;
  failed: number;
  skippedBy: Record<string, number>;
  failedBy: Record<string, number>;
  errors?: string[];
  /** The file was read to its end. */
  complete?: boolean;
}

/** An import as /v1/jobs shows it. */
export interface ImportJob {
  id: string;
  collection: string;
  state: string;
  progress: PageCounts & { done?: number };
  resumeOffset?: number;
}

export type Fields = Record<string, string | number | boolean | undefined>;

const POLL_MS = 500;
const STOP_WAIT_MS = 60_000;
/** More than a cluster keeps. */
const EVERY_JOB = 100_000;

export function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 24);
}

/** The newest first. */
export async function listImports(server: ShoalClient, collection: string): Promise<ImportJob[]> {
  return (await server.listJobs({ collection, kind: 'import-wiki', limit: EVERY_JOB })).jobs as unknown as ImportJob[];
}

async function readImport(server: ShoalClient, id: string, signal?: AbortSignal): Promise<ImportJob> {
  return (await server.getJob({ id }, { signal })) as unknown as ImportJob;
}

/**
 * One file's way into a collection, through as many jobs as it takes. The ids of those jobs start with a digest of the
 * file and of the fields that decide what becomes of a page, so the cluster alone knows how far it has come.
 */
export class FileImport {
  readonly file: DumpFile;
  /** How much of the file is stored. */
  bytes: number = 0;
  /** From its first page on, over all its jobs. */
  counts: PageCounts | undefined;
  /** Its last job ended without a failure, though perhaps at a flaw in the file. */
  ended: boolean = false;
  /** As the server names it, which for an alias is another name. */
  collection: string | undefined;
  private readonly fields: Fields;
  private readonly prefix: string;
  private from: { resume: string; offset: number } | undefined;

  constructor(file: DumpFile, fields: Fields) {
    this.file = file;
    this.fields = fields;
    this.prefix = digestOf([file.fingerprint, fields]);
  }

  /** Takes up the newest checkpoint among `jobs`, and resolves to whether there is one. */
  async resume(server: ShoalClient, jobs: ImportJob[]): Promise<boolean> {
    const own = jobs.filter(({ id }) => id.startsWith(this.prefix));
    const ended = await Promise.all(own.map((job) => stopped(server, job)));
    const job = ended.find(({ resumeOffset }) => resumeOffset !== undefined);
    this.from = job && { resume: job.id, offset: job.resumeOffset ?? 0 };
    this.counts = job?.progress;
    this.collection = job?.collection;
    this.ended = job?.progress.complete ?? false;
    this.bytes = (this.ended ? this.file.size : this.from?.offset) ?? 0;
    return job !== undefined;
  }

  async send(server: ShoalClient, more: Fields, onProgress: () => void): Promise<void> {
    const { file, from } = this;
    const jobId = `${this.prefix}-${randomBytes(4).toString('hex')}`;
    const fields = { ...this.fields, ...more, ...from, filename: file.name, totalBytes: file.size, jobId };
    const answered = new AbortController();
    let sent = from?.offset ?? 0;
    const follow = async (): Promise<void> => {
      for (let seen = false; await sleep(POLL_MS, true, answered).catch(() => false);) {
        // A job that could not be recorded is not found, and progress then goes by what was sent.
        const job = await readImport(server, jobId, answered.signal).catch(() => undefined);
        if (answered.signal.aborted) return;
        seen ||= job !== undefined;
        this.bytes = job?.progress.done ?? (seen ? this.bytes : sent);
        if (job?.progress.skippedBy) this.counts = job.progress;
        onProgress();
      }
    };
    async function* blocks(): AsyncGenerator<Buffer> {
      // Only once there is a connection, so that no progress is shown for a server that is not there.
      void follow();
      for await (const block of file.read(sent) as AsyncIterable<Buffer>) {
        sent += block.length;
        yield block;
      }
    }
    try {
      const reply = await server.importWiki({ ...fields, file: blocks() } as unknown as Requests['importWiki']);
      [this.counts, this.collection, this.ended] = [reply, reply.collection, true];
      if (reply.complete) this.bytes = file.size ?? sent;
      onProgress();
    } finally {
      answered.abort();
    }
  }
}

/** A job whose sender's machine has died would wait for the rest of its file for ever. */
async function stopped(server: ShoalClient, job: ImportJob): Promise<ImportJob> {
  if (job.state !== 'running') return job;
  // It is refused if the job has ended by itself meanwhile.
  await server.cancelJob({ id: job.id }).catch(() => {});
  for (const deadline = performance.now() + STOP_WAIT_MS; performance.now() < deadline; await sleep(100)) {
    const now = await readImport(server, job.id);
    if (now.state !== 'running') return now;
  }
  throw new Error(`job ${job.id} is still importing this file, and does not stop`);
}
