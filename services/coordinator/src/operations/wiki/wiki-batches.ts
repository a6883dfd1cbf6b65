import type { DumpPage, DumpPosition, PageGroup } from '@shoal/convert';
import { LIMITS, pastLimit, sizeOfDocument, sizeOfMeta, type DocumentWrite, type Meta } from '@shoal/core';
import { countFailure, noPages, sumOf, type PageCounts } from './page-counts.js';
import { isStored, storePages, type PageStore, type PageWrite } from './page-keys.js';

/** A batch is encoded in one turn of the event loop, for which searches wait. */
const BATCH_BYTES = 1024 * 1024;
/** What reaches a shard's log while it works goes into one transaction, and larger segments need less merging. */
const IN_FLIGHT = 12;
/** Where most pages are skipped, a batch goes unfilled after this many groups, so that the checkpoint moves on. */
const OPEN_GROUPS = 64;

export interface BatchOptions {
  batchSize: number;
  maxPages: number;
  /** Of the pages before this part of the dump. */
  counts: PageCounts;
  /** What every document of the import has. */
  common: Pick<DocumentWrite, 'lang' | 'fallbackLang' | 'skipText' | 'skipEmbedding' | 'claim'>;
  store: PageStore;
  /** Why the collection's schema refuses this metadata. Known before the write, it keeps `maxPages` exact. */
  checkSchema(meta: Meta): string | undefined;
  /** Every page before the position is stored or otherwise accounted for, and the counts are of just those. */
  onStored(position: DumpPosition, counts: PageCounts): void;
}

/** A group whose pages are not all stored yet. */
interface OpenGroup {
  counts: PageCounts;
  unstored: number;
  /** Set once all its pages have been taken. */
  next?: DumpPosition;
}

type Placed = [page: PageWrite, group: OpenGroup];

/** Stores a dump's pages in batches, in their order, and accounts for each one. */
export class WikiBatches {
  private readonly options: BatchOptions;
  private readonly inFlight: { keys: Set<string>; storing: Promise<void> }[] = [];
  private readonly open: OpenGroup[] = [];
  /** Of the groups before those. */
  private closed: PageCounts;
  private batch: Placed[] = [];
  private bytes: number = 0;
  private sent: number = 0;
  /** Pages that are stored, or on their way. */
  private accepted: number;

  constructor(options: BatchOptions) {
    this.options = options;
    this.closed = options.counts;
    this.accepted = options.counts.imported;
  }

  get counts(): PageCounts {
    return this.open.reduce((sum, { counts }) => sumOf(sum, counts), this.closed);
  }

  get isFull(): boolean {
    return this.accepted >= this.options.maxPages;
  }

  /** Waits while the shards are behind. */
  async add({ pages, next }: PageGroup, signal: AbortSignal): Promise<void> {
    const group: OpenGroup = { counts: noPages(), unstored: 0 };
    this.open.push(group);
    for (const page of pages) {
      if (this.isFull) return;
      this.take(page, group);
      if (this.batch.length < this.options.batchSize && this.bytes < BATCH_BYTES) continue;
      signal.throwIfAborted();
      await this.send();
    }
    group.next = next;
    this.closeGroups();
    if (this.open.length >= OPEN_GROUPS) await this.flush();
  }

  /** Resolves when all that was added is stored. */
  async flush(): Promise<void> {
    if (this.batch.length > 0) await this.send();
    while (this.inFlight.length > 0) await this.inFlight.shift()?.storing;
  }

  /** Resolves when nothing more will be written. */
  async abandon(): Promise<void> {
    await Promise.allSettled(this.inFlight.map(({ storing }) => storing));
  }

  private take(page: DumpPage, group: OpenGroup): void {
    const { counts } = group;
    if (page.kind === 'failed') return countFailure(counts, page.title, page.reason, page.error);
    if (page.kind === 'skipped') {
      counts.skipped++;
      counts.skippedBy[page.reason]++;
      return;
    }
    const { key, meta, markdown: content, title: source } = page;
    const write = { ...this.options.common, key, meta, content, source };
    const bytes = sizeOfDocument(write);
    const excess = pastLimits(write, bytes);
    if (excess) return countFailure(counts, source, 'tooLarge', excess);
    const violation = this.options.checkSchema(meta);
    if (violation) return countFailure(counts, source, 'schema', violation);
    this.accepted++;
    group.unstored++;
    this.batch.push([write, group]);
    this.bytes += bytes;
  }

  private async send(): Promise<void> {
    const { batch, inFlight } = this;
    [this.batch, this.bytes] = [[], 0];
    // A write that is retried can be overtaken, and of two titles with one key the first must win. So a page waits for
    // the batches under way if one of them has its key.
    const waits = ([{ key }]: Placed): boolean => inFlight.some(({ keys }) => keys.has(key));
    const [now, later] = [batch.filter((page) => !waits(page)), batch.filter(waits)];
    const turn = Promise.all(later.length > 0 ? inFlight.map(({ storing }) => storing) : []);
    const storing = allEnded([this.store(now), turn.then(() => this.store(later))]);
    // Its failure is reported when its turn comes to be awaited.
    storing.catch(() => {});
    inFlight.push({ keys: new Set(batch.map(([{ key }]) => key)), storing });
    // The first may have to create the collection.
    if (this.sent++ === 0 || inFlight.length >= IN_FLIGHT) await inFlight.shift()?.storing;
  }

  private async store(pages: Placed[]): Promise<void> {
    const results = await storePages(
      this.options.store,
      pages.map(([page]) => page),
    );
    for (const [page, group] of pages) {
      const result = results.get(page);
      if (result === 'unchanged') group.counts.unchanged++;
      if (isStored(result)) group.counts.imported++;
      else this.countRefusal(page, result === 'invalid' ? 'schema' : 'keyTaken', group.counts);
      group.unstored--;
    }
    this.closeGroups();
  }

  /** A schema refuses a page only here when it has changed since the page was taken. */
  private countRefusal({ key, source }: PageWrite, reason: 'schema' | 'keyTaken', counts: PageCounts): void {
    this.accepted--;
    const taken = `other documents have the key ${key}, with and without its suffix`;
    countFailure(counts, source, reason, reason === 'schema' ? 'schema validation failed' : taken);
  }

  private closeGroups(): void {
    let position: DumpPosition | undefined;
    for (let group; (group = this.open.at(0))?.next && group.unstored === 0; this.open.shift()) {
      this.closed = sumOf(this.closed, group.counts);
      position = group.next;
    }
    if (position) this.options.onStored(position, this.closed);
  }
}

/** Unlike `Promise.all`, it fails only when nothing is still being written. */
async function allEnded(writes: Promise<void>[]): Promise<void> {
  await Promise.allSettled(writes);
  await Promise.all(writes);
}

/** The content is measured again only where the whole document, of `bytes`, is past its limit. */
function pastLimits({ key, content, meta }: DocumentWrite, bytes: number): string | undefined {
  const sizes = [
    ['its key', Buffer.byteLength(key), 'keyBytes'],
    ['its Markdown', bytes > LIMITS.documentBytes ? Buffer.byteLength(content) : 0, 'documentBytes'],
    ['its metadata', sizeOfMeta(meta), 'metaBytes'],
  ] as const;
  const past = sizes.find(([, size, limit]) => size > LIMITS[limit]);
  return past && pastLimit(past[0], past[1], past[2]);
}
