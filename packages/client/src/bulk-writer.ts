import { ShoalClientError } from './errors.js';
import type { Replies, Requests } from './operations.js';

type Document = NonNullable<Requests['addBatch']['documents']>[number];

export interface BulkOptions {
  collection: string;
  /** The default is 500. */
  batchDocuments?: number;
  /** A batch is sent once its JSON has about this many bytes. The default is 4 MiB. */
  batchBytes?: number;
  /** Batches in flight. The default is 4. */
  concurrency?: number;
  /** How long a document may wait for its batch to fill. The default is a second. */
  lingerMs?: number;
  signal?: AbortSignal;
}

export interface BulkTotals {
  added: number;
  updated: number;
  failed: number;
  /** Why, for the first thousand that failed. */
  errors: string[];
}

const KEPT_ERRORS = 1000;
const ALL_FAILED = 'all documents failed: ';

interface Batch {
  /** As JSON, so that the caller may change or reuse a document once it is added. */
  texts: string[];
  ids: Set<string>;
  bytes: number;
}

/** Gathers documents into batches. Writes of one key keep their order. After a batch fails whole, no more are sent. */
export class BulkWriter {
  private readonly send: (documents: string[]) => Promise<Replies['addBatch']>;
  private readonly limits: Required<Omit<BulkOptions, 'collection' | 'signal'>>;
  private readonly totals: BulkTotals = { added: 0, updated: 0, failed: 0, errors: [] };
  /** These promises never reject. */
  private readonly inFlight: Map<Batch, Promise<void>> = new Map();
  /** Settles when every batch that is full has gone into flight. */
  private queue: Promise<void> = Promise.resolve();
  private filling: Batch | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private failure: { error: unknown } | undefined;

  constructor(send: (documents: string[]) => Promise<Replies['addBatch']>, options: BulkOptions) {
    const { batchDocuments = 500, batchBytes = 4 * 1024 * 1024, concurrency = 4, lingerMs = 1000 } = options;
    this.send = send;
    this.limits = { batchDocuments, batchBytes, concurrency, lingerMs };
    const wrong = Object.entries(this.limits).find(([, value]) => !(value >= 1));
    if (wrong) throw new ShoalClientError('invalid', `${wrong[0]} must be 1 or more`);
  }

  /** Await it: it resolves when there is room for more. The document is stored only once `flush` has resolved. */
  async add(document: Document): Promise<void> {
    this.throwIfFailed();
    const { batchDocuments, batchBytes, lingerMs } = this.limits;
    const text = JSON.stringify(document);
    // Characters stand in for bytes, of which there are at most three times as many.
    if (this.filling && this.filling.bytes + text.length > batchBytes) this.dispatch();
    const batch = (this.filling ??= { texts: [], ids: new Set(), bytes: 0 });
    batch.texts.push(text);
    // Keys that differ only in case are one document.
    batch.ids.add(String(document.key).toLowerCase());
    batch.bytes += text.length;
    if (batch.texts.length >= batchDocuments || batch.bytes >= batchBytes) this.dispatch();
    else if (lingerMs < 2 ** 31) this.timer ??= setTimeout(() => this.dispatch(), lingerMs);
    await this.queue;
    this.throwIfFailed();
  }

  /** Resolves, with the totals so far, when all that was added is stored or refused. */
  async flush(): Promise<BulkTotals> {
    this.dispatch();
    await this.queue;
    await Promise.all(this.inFlight.values());
    this.throwIfFailed();
    return { ...this.totals, errors: [...this.totals.errors] };
  }

  private throwIfFailed(): void {
    if (this.failure) throw this.failure.error;
  }

  private dispatch(): void {
    const batch = this.filling;
    clearTimeout(this.timer);
    this.filling = this.timer = undefined;
    if (batch) this.queue = this.queue.then(() => this.launch(batch));
  }

  private async launch(batch: Batch): Promise<void> {
    const ids = [...batch.ids];
    for (const [other, done] of this.inFlight) if (ids.some((id) => other.ids.has(id))) await done;
    while (this.inFlight.size >= this.limits.concurrency) await Promise.race(this.inFlight.values());
    if (this.failure) return;
    const done = this.store(batch.texts)
      .catch((error: unknown) => void (this.failure ??= { error }))
      .finally(() => this.inFlight.delete(batch));
    this.inFlight.set(batch, done);
  }

  private async store(texts: string[]): Promise<void> {
    try {
      this.count(await this.send(texts));
    } catch (error) {
      if (!(error instanceof ShoalClientError)) throw error;
      if (error.code === 'tooLarge' && texts.length > 1) {
        await this.store(texts.slice(0, texts.length >> 1));
        return this.store(texts.slice(texts.length >> 1));
      }
      if (error.code !== 'tooLarge' && !error.message.startsWith(ALL_FAILED)) throw error;
      const why = error.code === 'tooLarge' ? `${(JSON.parse(texts[0]) as Document).key}: ` : '';
      this.count({ added: 0, updated: 0, failed: texts.length, errors: [why + error.message.replace(ALL_FAILED, '')] });
    }
  }

  private count({ added, updated, failed, errors }: BulkTotals): void {
    const { totals } = this;
    totals.added += added;
    totals.updated += updated;
    totals.failed += failed;
    totals.errors.push(...errors.slice(0, KEPT_ERRORS - totals.errors.length));
  }
}
