import { isDeepStrictEqual } from 'node:util';
import type { Catalog } from '@shoal/bus';
import type { DumpPosition } from '@shoal/convert';
import { ShoalError, hasCode } from '@shoal/core';
import type { Job } from '../../jobs/jobs.js';
import type { Caller } from '../access-rules.js';
import { canResume, findJob } from '../jobs/jobs.js';
import type { Context } from '../operation.js';
import type { PageCounts } from './page-counts.js';

export const IMPORT_KIND = 'import-wiki';

/** The fields that decide what becomes of a page. */
export interface PageChoices {
  lang: string;
  namespaces: number[];
  skipRedirects: boolean;
  skipFts: boolean;
  skipEmbeddings: boolean;
}

/** The state in an import's checkpoint, and so part of the stored format of a job. */
export interface ImportCheckpoint {
  position: DumpPosition;
  /** Of the pages before the position. */
  counts: PageCounts;
  choices: PageChoices;
}

/** Keeps one job's checkpoints, and holds it to the collection that has its pages. */
export class Checkpoints {
  private readonly catalog: Catalog;
  private readonly job: Job;
  private readonly name: string;
  private collectionId: string | undefined;

  constructor(catalog: Catalog, job: Job, name: string) {
    this.catalog = catalog;
    this.job = job;
    this.name = name;
  }

  /** A write would make the collection anew, and the import would then end well without its earlier pages. */
  checkCollection(): void {
    if (this.collectionId === undefined || this.catalog.collection(this.name)?.id === this.collectionId) return;
    throw new ShoalError('conflict', `collection ${this.name} was deleted or replaced during the import`);
  }

  keep(state: ImportCheckpoint): void {
    this.checkCollection();
    const collectionId = this.catalog.collection(this.name)?.id;
    if (state.counts.imported > 0) this.collectionId = collectionId;
    if (collectionId !== undefined) this.job.keep({ collectionId, offset: state.position.offset, state });
  }
}

/** The checkpoint of the job that a request goes on from. It refuses one that would leave a page out. */
export async function checkpointToResume(
  context: Context,
  request: { resume: string; offset: number; collection: string; choices: PageChoices },
  caller: Caller,
): Promise<ImportCheckpoint> {
  const { resume: id, offset, collection, choices } = request;
  const refusal = (reason: string): ShoalError => new ShoalError('conflict', `job ${id} cannot be resumed: ${reason}`);
  const saved = await findJob(context, id, caller).catch((error: unknown) => {
    throw hasCode(error, 'notFound') ? refusal('there is no such job') : error;
  });
  const [job] = await Promise.all([context.jobs.store.ask(saved, 'read'), context.cluster.catalog.sync()]);
  if (job.kind !== IMPORT_KIND || job.collection !== collection) throw refusal(`it is no import into ${collection}`);
  if (job.state === 'running') throw refusal('it is still running');
  if (!job.checkpoint) throw refusal('it has no checkpoint, so send the whole dump');
  if (!canResume(context, job)) throw refusal('the collection has been deleted or restored since');
  const state = job.checkpoint.state as ImportCheckpoint;
  const changed = (Object.keys(choices) as (keyof PageChoices)[]).find(
    (field) => !isDeepStrictEqual(choices[field], state.choices[field]),
  );
  if (changed) throw refusal(`it had ${changed}=${String(state.choices[changed])}`);
  if (offset !== state.position.offset) {
    throw refusal(`send the dump from byte ${state.position.offset} on, with offset=${state.position.offset}`);
  }
  return state;
}
