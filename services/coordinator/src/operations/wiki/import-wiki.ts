import type { PageGroup } from '@shoal/convert';
import { ShoalError, hasCode, localId, messageOf, shardOf, toFailure, type Document } from '@shoal/core';
import { z } from 'zod';
import type { Job } from '../../jobs/jobs.js';
import { QUERY_MS } from '../../search/query.js';
import { writeOn } from '../access-rules.js';
import { collectionName, requiredText, text, textCount, textFlag, textNumbers } from '../fields.js';
import { jobId } from '../jobs/jobs.js';
import { defineOperation, type Context } from '../operation.js';
import { fallbackLangFor } from '../text-index.js';
import { Checkpoints, IMPORT_KIND, checkpointToResume } from './checkpoints.js';
import type { ImportCheckpoint, PageChoices } from './checkpoints.js';
import { noPages, type PageCounts } from './page-counts.js';
import { WikiBatches } from './wiki-batches.js';

const ImportInput = z.object({
  collection: collectionName,
  lang: requiredText('langBytes'),
  namespaces: textNumbers([0]),
  skipRedirects: textFlag,
  skipFts: textFlag,
  skipEmbeddings: textFlag,
  maxPages: textCount(Infinity),
  batchSize: textCount(500),
  filename: text('keyBytes').optional(),
  totalBytes: textCount(0),
  jobId: jobId.optional(),
  resume: jobId.optional(),
  offset: textCount(0),
  dumpId: jobId.optional(),
  part: textCount(0),
});

type ImportInput = z.output<typeof ImportInput>;

interface Source {
  upload: AsyncIterable<Uint8Array>;
  from: ImportCheckpoint | undefined;
  idempotencyKey: string | undefined;
}

export const importWiki = defineOperation({
  summary: 'Imports a MediaWiki dump.',
  access: writeOn('collection'),
  input: ImportInput,
  async run(context, input, { upload, caller, idempotencyKey }) {
    const { collection, resume, offset } = input;
    if (!upload) throw new ShoalError('invalid', 'missing file');
    if (offset > 0 && !resume) throw new ShoalError('invalid', 'offset needs resume, the job to go on from');
    if (input.part > 0 && !input.dumpId) throw new ShoalError('invalid', 'part needs dumpId, which all parts share');
    const startedAt = performance.now();
    const request = { offset, collection, choices: choicesOf(input) };
    const from = resume ? await checkpointToResume(context, { resume, ...request }, caller) : undefined;
    const spec = { kind: IMPORT_KIND, collection, label: input.filename, id: input.jobId, startedBy: caller.name };
    return context.jobs.run(spec, async (job) => {
      const { errors, ...outcome } = await importPages(context, input, job, { upload, from, idempotencyKey });
      const durationMs = Math.round(performance.now() - startedAt);
      return { ...outcome, errors: errors.length > 0 ? errors : undefined, collection, durationMs, jobId: job.id };
    });
  },
});

function choicesOf({ lang, namespaces, skipRedirects, skipFts, skipEmbeddings }: ImportInput): PageChoices {
  return { lang, namespaces, skipRedirects, skipFts, skipEmbeddings };
}

/** `complete`: the dump was read to its end. */
async function importPages(
  context: Context,
  input: ImportInput,
  job: Job,
  source: Source,
): Promise<PageCounts & { complete: boolean }> {
  let bytesRead = input.offset;
  const batches = batchesFor(context, input, job, source, () => bytesRead);
  const groups = context.dumps.read(untilAborted(source.upload, job.signal), {
    namespaces: input.namespaces,
    skipRedirects: input.skipRedirects,
    from: source.from?.position,
    onBytes: (bytes) => (bytesRead = bytes),
  });

  let flaw: string | undefined;
  try {
    flaw = await feed(groups, batches, job.signal);
  } catch (error) {
    await batches.abandon();
    const { counts } = batches;
    job.report({ ...counts });
    const progress = `The import stopped after ${counts.imported} pages; running it again adds the rest`;
    throw new ShoalError(toFailure(error).code, `${messageOf(error)}. ${progress}`, { cause: error });
  }

  const { counts } = batches;
  if (flaw && counts.imported + counts.skipped + counts.failed === 0) throw new ShoalError('invalid', flaw);
  const errors = flaw ? [...counts.errors, flaw] : counts.errors;
  const outcome = { ...counts, errors, complete: !flaw && !batches.isFull };
  job.report(outcome.complete ? { ...outcome, done: bytesRead } : outcome);
  return outcome;
}

function batchesFor(
  context: Context,
  input: ImportInput,
  job: Job,
  { from, idempotencyKey }: Source,
  bytesRead: () => number,
): WikiBatches {
  const { collection, lang, dumpId } = input;
  const choices = choicesOf(input);
  const counts = from?.counts ?? noPages();
  job.report({ done: input.offset, total: input.totalBytes || undefined, unit: 'bytes', ...counts });
  const checkpoints = new Checkpoints(context.cluster.catalog, job, collection);
  if (from) checkpoints.keep(from);
  // The parts of a split dump send a contested page again, and must then get a fresh answer.
  const requestKey = dumpId === undefined ? idempotencyKey : undefined;
  return new WikiBatches({
    batchSize: input.batchSize,
    maxPages: input.maxPages,
    counts,
    common: {
      lang,
      fallbackLang: fallbackLangFor(context.settings, lang),
      skipText: input.skipFts || undefined,
      skipEmbedding: input.skipEmbeddings || undefined,
      claim: dumpId === undefined ? undefined : [dumpId, input.part],
    },
    store: {
      async put(pages) {
        checkpoints.checkCollection();
        return (await context.writes.put(collection, pages, requestKey)).results;
      },
      holderOf: ({ key, lang }) => readDocument(context, collection, localId(key, lang)),
    },
    checkSchema: (meta) => context.schemas.check(collection, meta),
    onStored(position, stored) {
      // Reading runs ahead of storing, so it stands in only where a position has no offset, as in gzip.
      job.report({ ...stored, done: position.offset || bytesRead() });
      checkpoints.keep({ position, counts: stored, choices });
    },
  });
}

function readDocument({ reads }: Context, collection: string, id: string): Promise<Document | null | undefined> {
  return reads.run({ collection, shards: (known) => [shardOf(known, id)] }, (attempt) => {
    const [[worker, [shard]]] = attempt.routes;
    return attempt.call(worker, 'get', { collection, shard, id, now: Date.now() }, QUERY_MS);
  });
}

/** Resolves to what is wrong with the dump, if it could not be read to its end. */
async function feed(
  groups: AsyncGenerator<PageGroup>,
  batches: WikiBatches,
  signal: AbortSignal,
): Promise<string | undefined> {
  let flaw: string | undefined;
  try {
    while (!batches.isFull && flaw === undefined) {
      const next = await groups.next().catch((error: unknown) => {
        if (!hasCode(error, 'invalid')) throw error;
        flaw = error.message;
      });
      signal.throwIfAborted();
      if (next && !next.done) await batches.add(next.value, signal);
      else break;
    }
  } finally {
    await groups.return(undefined);
  }
  await batches.flush();
  return flaw;
}

/** A sender that has stalled must not hold up a cancellation, and one that breaks off is no flaw of the dump. */
async function* untilAborted(upload: AsyncIterable<Uint8Array>, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const chunks = upload[Symbol.asyncIterator]();
  let fail: (reason: unknown) => void = () => {};
  signal.addEventListener('abort', () => fail(signal.reason), { once: true });
  try {
    for (;;) {
      signal.throwIfAborted();
      const next = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
        fail = reject;
        chunks.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } catch (error) {
    throw hasCode(error, 'invalid') ? new ShoalError('unavailable', error.message, { cause: error }) : error;
  } finally {
    // Not awaited: it queues behind any pull in progress.
    chunks.return?.().catch(() => {});
  }
}
