import type { ExportedDocument } from '@shoal/core';
import { z } from 'zod';
import { CollectionScan } from '../../transfer/collection-scan.js';
import { ExportJob } from '../../transfer/export-job.js';
import { exportedFields } from '../../transfer/export-line.js';
import { entriesOf } from '../../transfer/zip-layout.js';
import { writeZip } from '../../transfer/zip-writer.js';
import { readOn } from '../access-rules.js';
import { collectionName, filterMeta, reading } from '../fields.js';
import { defineOperation } from '../operation.js';

export interface Export {
  mediaType: string;
  /** If it fails part way, its reader must be told: what came before looks whole. */
  bytes: AsyncIterable<Uint8Array>;
  /** Aborts when it will not be finished, also while its reader takes nothing. */
  stopped: AbortSignal;
}

const format = reading(z.string().default(''), (value, refuse): 'ndjson' | 'zip' => {
  if (value === '' || value === 'ndjson') return 'ndjson';
  return value === 'zip' ? value : refuse('unsupported format');
});

async function* converted<T>(
  scan: CollectionScan | undefined,
  job: ExportJob,
  convert: (documents: ExportedDocument[]) => T,
): AsyncGenerator<T, void> {
  for await (const documents of scan?.batches() ?? []) {
    job.count(documents.length);
    yield convert(documents);
  }
}

export const exportDocuments = defineOperation({
  summary: "Streams a collection's documents as NDJSON or as a ZIP archive.",
  access: readOn('collection'),
  input: z.object({ collection: collectionName, filterMeta, format }),
  missing: () => 'missing collection',
  async run({ cluster, reads, jobs, spoolFolder }, { collection: name, filterMeta, format }, call): Promise<Export> {
    await cluster.catalog.sync();
    const collection = cluster.catalog.collection(name);
    const scan = collection && (await CollectionScan.begin(reads, collection, filterMeta));
    const job = new ExportJob(jobs, name);
    call.onGone?.(() => job.stop());
    const { stopped } = job;
    if (format === 'zip') {
      const entries = converted(scan, job, (documents) => documents.flatMap((document) => entriesOf(name, document)));
      return { mediaType: 'application/zip', bytes: job.carry(writeZip(entries, spoolFolder)), stopped };
    }
    const lineOf = (document: ExportedDocument): string => `${JSON.stringify(exportedFields(name, document))}\n`;
    const lines = converted(scan, job, (documents) => Buffer.from(documents.map(lineOf).join('')));
    return { mediaType: 'application/x-ndjson', bytes: job.carry(lines), stopped };
  },
});
