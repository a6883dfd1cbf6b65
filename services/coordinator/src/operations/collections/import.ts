import { ShoalError, isExpired, messageOf, sizeOfDocument, toFailure, type DocumentWrite } from '@shoal/core';
import { z } from 'zod';
import type { PutOutcome } from '../../cluster/write-path.js';
import { importRecords } from '../../transfer/import-records.js';
import type { ImportRecord } from '../../transfer/json-records.js';
import { writeOn } from '../access-rules.js';
import { identity, wholeNumber } from '../documents/fields.js';
import { collectionName, metadata, text, textFlag, vector } from '../fields.js';
import { defineOperation } from '../operation.js';
import { parseInput } from '../parse-input.js';
import { fallbackLangFor } from '../text-index.js';

const BATCH = { documents: 4000, bytes: 2 * 1024 * 1024 };
const MOST_ERRORS = 100;

/** The content is required, so that a file which calls it something else is not stored as empty documents. */
const Exported = z.object({
  ...identity,
  meta: metadata('metaBytes'),
  contentMd: text('documentBytes'),
  vector,
  addedAt: wholeNumber.optional(),
  updatedAt: wholeNumber.optional(),
  expiresAt: wholeNumber.optional(),
});

interface Destination {
  /** What every write has besides the file's fields. */
  common(lang: string): Partial<DocumentWrite>;
  put(documents: DocumentWrite[], batch: number): Promise<PutOutcome>;
}

/** Writes records in batches, in the file's order. One batch is stored while the next is read. */
class ImportBatches {
  readonly counts = { added: 0, updated: 0, expired: 0, failed: 0 };
  /** The first of the failures. */
  readonly errors: string[] = [];
  private readonly destination: Destination;
  private waiting: { place: string; write: DocumentWrite }[] = [];
  private waitingBytes: number = 0;
  private batches: number = 0;
  private storing: Promise<void> = Promise.resolve();

  constructor(destination: Destination) {
    this.destination = destination;
  }

  get stored(): number {
    return this.counts.added + this.counts.updated;
  }

  async add(records: ImportRecord[]): Promise<void> {
    for (const record of records) {
      const write = this.writeOf(record);
      if (!write) continue;
      this.waitingBytes += sizeOfDocument(write) + (write.vector?.length ?? 0);
      const count = this.waiting.push({ place: record.place, write });
      if (count === BATCH.documents || this.waitingBytes >= BATCH.bytes) await this.send();
    }
  }

  async finish(): Promise<void> {
    await this.send();
    await this.storing;
  }

  private writeOf(record: ImportRecord): DocumentWrite | undefined {
    if ('flaw' in record) return this.fail(record.place, record.flaw);
    try {
      const { key, lang, meta, contentMd, vector, ...times } = parseInput(Exported, record.fields);
      const [addedAt, updatedAt] = [times.addedAt ?? times.updatedAt, times.updatedAt ?? times.addedAt];
      const stamps = { addedAt, updatedAt, expiresAt: times.expiresAt || undefined };
      if (!isExpired(stamps, Date.now())) {
        return { key, lang, meta, content: contentMd, vector, ...stamps, ...this.destination.common(lang) };
      }
      this.counts.expired++;
      return undefined;
    } catch (error) {
      return this.fail(record.place, messageOf(error));
    }
  }

  private async send(): Promise<void> {
    await this.storing;
    const batch = this.waiting;
    [this.waiting, this.waitingBytes] = [[], 0];
    if (batch.length === 0) return;
    const writes = batch.map(({ write }) => write);
    this.storing = this.destination.put(writes, this.batches++).then(({ results, refusals }) => {
      for (const result of results) if (result === 'added' || result === 'updated') this.counts[result]++;
      for (const [index, { message }] of refusals) this.fail(batch[index].place, message);
    });
    // The next call meets its failure.
    this.storing.catch(() => {});
  }

  private fail(place: string, why: string): undefined {
    if (this.counts.failed++ < MOST_ERRORS) this.errors.push(`${place}: ${why}`);
    return undefined;
  }
}

export const importDocuments = defineOperation({
  summary: 'Imports an export of Shoal or of MDDB, as NDJSON or as a ZIP archive.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, skipEmbeddings: textFlag }),
  missing: () => 'missing collection',
  async run(
    { writes, jobs, settings, spoolFolder },
    { collection, skipEmbeddings },
    { upload, caller, idempotencyKey },
  ) {
    if (!upload) throw new ShoalError('invalid', 'missing file');
    const startedAt = performance.now();
    const batches = new ImportBatches({
      common: (lang) => ({ fallbackLang: fallbackLangFor(settings, lang), skipEmbedding: skipEmbeddings || undefined }),
      put: (documents, batch) => writes.put(collection, documents, idempotencyKey && `${idempotencyKey}/${batch}`),
    });
    await jobs.run({ kind: 'import', collection, startedBy: caller.name }, async (job) => {
      try {
        for await (const records of importRecords(upload, spoolFolder)) {
          job.signal.throwIfAborted();
          await batches.add(records);
          job.report({ done: batches.stored, unit: 'documents' });
        }
        await batches.finish();
        job.report({ done: batches.stored, unit: 'documents' });
      } catch (error) {
        await batches.finish().catch(() => {});
        const progress = `The import stopped after ${batches.stored} documents`;
        throw new ShoalError(toFailure(error).code, `${messageOf(error)}. ${progress}`, { cause: error });
      }
    });
    const { counts, errors } = batches;
    if (counts.failed > 0 && batches.stored + counts.expired === 0) {
      throw new ShoalError('invalid', `all documents failed: ${errors.slice(0, 10).join('; ')}`);
    }
    return { collection, ...counts, errors, durationMs: Math.round(performance.now() - startedAt) };
  },
});
