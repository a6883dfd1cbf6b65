import { LIMITS, pastLimit, sizeOfDocument, sizeOfMeta, type DocumentWrite } from '@shoal/core';
import { distinctWikiKey, type DumpPage } from '@shoal/convert';

const BATCH_BYTES = 4 * 1024 * 1024;
/** While the shards apply one batch, the next is on its way to the log. */
const IN_FLIGHT = 2;
const ERRORS_SHOWN = 10;

export interface ImportCounts {
  imported: number;
  /** Of those imported, the pages that were there already as they are. */
  unchanged: number;
  skipped: number;
  failed: number;
  skippedBy: { namespace: number; redirect: number; blank: number };
  errors: string[];
}

export interface BatchOptions {
  batchSize: number;
  /** What every document of the import has. */
  common: Pick<DocumentWrite, 'lang' | 'fallbackLang' | 'skipText' | 'skipEmbedding'>;
  put(documents: DocumentWrite[]): Promise<{ results: string[] }>;
}

/** Stores a dump's pages in batches, in their order, and accounts for each one. */
export class WikiBatches {
  readonly counts: ImportCounts = {
    imported: 0,
    unchanged: 0,
    skipped: 0,
    failed: 0,
    skippedBy: { namespace: 0, redirect: 0, blank: 0 },
    errors: [],
  };
  /** Pages that are stored, or on their way. */
  accepted: number = 0;

  private readonly options: BatchOptions;
  private readonly inFlight: Promise<void>[] = [];
  private batch: DocumentWrite[] = [];
  private bytes: number = 0;
  private sent: number = 0;

  constructor(options: BatchOptions) {
    this.options = options;
  }

  /** Waits while the shards are behind. */
  async add(page: DumpPage): Promise<void> {
    if (page.kind === 'failed') return this.fail(page.title, page.error);
    if (page.kind === 'skipped') {
      this.counts.skipped++;
      this.counts.skippedBy[page.reason]++;
      return;
    }
    const document = {
      ...this.options.common,
      key: page.key,
      meta: page.meta,
      content: page.markdown,
      source: page.title,
    };
    const problem = pastLimits(document);
    if (problem) return this.fail(page.title, problem);
    this.accepted++;
    this.batch.push(document);
    this.bytes += sizeOfDocument(document);
    if (this.batch.length >= this.options.batchSize || this.bytes >= BATCH_BYTES) await this.send();
  }

  async finish(): Promise<void> {
    if (this.batch.length > 0) await this.send();
    await Promise.all(this.inFlight);
  }

  private async send(): Promise<void> {
    const storing = this.store(this.batch);
    // Its failure is reported when its turn comes to be awaited.
    storing.catch(() => {});
    this.inFlight.push(storing);
    [this.batch, this.bytes] = [[], 0];
    // The first may have to create the collection, and the second must not overtake it.
    if (this.sent++ === 0 || this.inFlight.length >= IN_FLIGHT) await this.inFlight.shift();
  }

  /** A page whose key belongs to another document goes again, under a key that is its own on every import. */
  private async store(documents: DocumentWrite[]): Promise<void> {
    const taken = await this.putCounting(documents);
    const renamed = taken.map((document) => ({ ...document, key: distinctWikiKey(document.source ?? '') }));
    for (const { source = '', key } of await this.putCounting(renamed)) {
      this.fail(source, `another document has the key ${key}`);
    }
  }

  private async putCounting(documents: DocumentWrite[]): Promise<DocumentWrite[]> {
    if (documents.length === 0) return [];
    const { results } = await this.options.put(documents);
    const taken = documents.filter((_, index) => results[index] === 'keyTaken');
    this.counts.imported += documents.length - taken.length;
    this.counts.unchanged += results.filter((result) => result === 'unchanged').length;
    return taken;
  }

  private fail(title: string, reason: string): void {
    if (this.counts.failed++ < ERRORS_SHOWN) this.counts.errors.push(`${title.slice(0, 200)}: ${reason}`);
  }
}

function pastLimits({ key, content, meta }: DocumentWrite): string | undefined {
  const sizes = [
    ['its key', Buffer.byteLength(key), 'keyBytes'],
    ['its Markdown', Buffer.byteLength(content), 'documentBytes'],
    ['its metadata', sizeOfMeta(meta), 'metaBytes'],
  ] as const;
  const past = sizes.find(([, bytes, limit]) => bytes > LIMITS[limit]);
  return past && pastLimit(past[0], past[1], past[2]);
}
