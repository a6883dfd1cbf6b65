import { newId } from '@shoal/bus';
import { ShoalError, checkReplySize, encode, localId, rangeOf, sizeOfDocument, unpackReply } from '@shoal/core';
import type { Attachment, Collection, Document, QueryReply, QueryStep, Settings, ShardHit } from '@shoal/core';
import type { ReadAttempt } from '../cluster/read-attempt.js';
import type { ReadPath, ReadTarget } from '../cluster/read-path.js';

export const QUERY_MS = 30_000;
/** A worker is waited for a little past the deadline, so that a slow search is not taken for a silent worker. */
const GRACE_MS = 1000;
/** Sending about this much that turns out not to be needed costs a worker as much as another hop. */
const SPECULATIVE_BYTES = 64 * 1024;
const SURE_BYTES = 4 * 1024 * 1024;

const coordinatorId = newId();
let lastQuery = 0;

/** For each worker, the part of the hashes that its shards have, among those that are asked. */
function sharesOf({ collection: { shards }, routes }: ReadAttempt): Map<string, number> {
  const widths = new Map<string, number>();
  for (const [index, { id }] of shards.entries()) {
    const { first, end } = rangeOf(shards, index);
    widths.set(id, end - first);
  }
  const shares = new Map<string, number>();
  let all = 0;
  for (const [worker, asked] of routes) {
    const width = asked.reduce((sum, id) => sum + (widths.get(id) ?? 0), 0);
    shares.set(worker, width);
    all += width;
  }
  for (const [worker, width] of shares) shares.set(worker, width / all);
  return shares;
}

/** The steps of one query. Each sends one message to each worker, and all read the same snapshots. */
export class Query {
  readonly collection: Collection;
  /** Names of the shards that the caller has agreed to do without. */
  readonly missingShards: string[];
  private readonly attempt: ReadAttempt;
  private readonly routes: ReadAttempt['routes'];
  private readonly holders: Set<string> = new Set();
  /** By `performance.now()`. */
  private readonly deadline: number;
  private readonly isRepeat: boolean;
  private id: string | undefined;
  private stopped: ShoalError | undefined;

  constructor(attempt: ReadAttempt, deadline: number, isRepeat = false) {
    this.deadline = deadline;
    this.isRepeat = isRepeat;
    this.attempt = attempt;
    ({ collection: this.collection, routes: this.routes, missingShards: this.missingShards } = attempt);
  }

  /** How to ask for documents with the hits. With a `page`, only for the likeliest, and the others are fetched. */
  attaching(content: boolean, { page, fusion }: Pick<Attachment, 'page' | 'fusion'> = {}): Attachment | undefined {
    // A write may have replaced one of those others. Asking for none holds the snapshots, so that cannot happen again.
    if (page !== undefined && this.isRepeat) return undefined;
    // Each content in a bucket costs a request, so none is read before it is sure to be on the page.
    if (content && this.collection.storage?.backend === 's3') return undefined;
    return { content, budget: this.routes.size === 1 ? SURE_BYTES : SPECULATIVE_BYTES, page, fusion };
  }

  async step(step: QueryStep): Promise<QueryReply[]> {
    this.checkWanted();
    const timeoutMs = Math.ceil(this.deadline - performance.now());
    const holdMs = this.id === undefined ? timeoutMs + GRACE_MS : undefined;
    const now = Date.now();
    const query = (this.id ??= `${coordinatorId}.${++lastQuery}`);
    if (step.vector) step.vector.generation = this.collection.vectors?.generation ?? 0;
    const bytes = encode(step);
    const shares = sharesOf(this.attempt);
    const collection = this.collection.name;
    const answers = Array.from(this.routes, async ([worker, shards]) => {
      this.holders.add(worker);
      const request = {
        collection,
        shards,
        share: shares.get(worker) ?? 1,
        query,
        holdMs,
        timeoutMs,
        now,
        step: bytes,
      };
      const replies = (await this.attempt.call(worker, 'query', request, timeoutMs + GRACE_MS)).map(unpackReply);
      if (!replies.some(({ held }) => held)) this.holders.delete(worker);
      return replies;
    });
    return ([] as QueryReply[]).concat(...(await Promise.all(answers)));
  }

  /** The documents of these hits, fetching those that did not come with them. It is the last step. */
  async documents(hits: ShardHit[], content: boolean): Promise<Document[]> {
    this.checkWanted();
    const lacking = hits.filter(({ document }) => !document);
    if (lacking.length > 0) await this.fetch(lacking, content);
    const documents = hits.map(({ document }) => document).filter((document) => document !== undefined);
    checkReplySize(documents.reduce((sum, document) => sum + sizeOfDocument(document), 0));
    return documents;
  }

  checkWanted(): void {
    if (this.stopped) throw this.stopped;
  }

  /** Stops what the workers are doing for it, and refuses further steps. */
  stop(reason: ShoalError): void {
    this.stopped = reason;
    for (const worker of this.attempt.awaited) this.attempt.tell(worker, 'cancel', { query: this.id ?? '' });
  }

  /** Lets the snapshots go. A step after this begins on new ones. */
  release(): void {
    for (const worker of this.holders) {
      if (this.attempt.awaited.has(worker)) this.attempt.tell(worker, 'cancel', { query: this.id ?? '' });
      const shards = this.routes.get(worker) ?? [];
      const request = { collection: this.collection.name, shards, query: this.id ?? '', content: false };
      this.attempt.tell(worker, 'fetch', { ...request, serials: shards.map(() => []) });
    }
    this.holders.clear();
    this.id = undefined;
  }

  private async fetch(lacking: ShardHit[], content: boolean): Promise<void> {
    const fetches = Array.from(this.routes, async ([worker, shards]) => {
      const wanted = shards.map((shard) => lacking.filter((hit) => hit.shard === shard));
      if (wanted.every(({ length }) => length === 0)) return;
      const serials = wanted.map((inShard) => inShard.map(({ serial }) => serial));
      const request = { collection: this.collection.name, shards, query: this.id ?? '', serials, content };
      const found = await this.attempt.call(worker, 'fetch', request, QUERY_MS);
      this.holders.delete(worker);
      wanted.forEach((inShard, shard) => inShard.forEach((hit, index) => (hit.document = found[shard][index])));
    });
    await Promise.all(fetches);
    // A shard in memory that has begun again gives its serials to other documents.
    if (lacking.some(({ id, document }) => !document || localId(document.key, document.lang) !== id))
      throw new ShoalError('stale', 'a hit was replaced before its document was read');
  }
}

/** Runs a query as `ReadPath.run` does any read, and lets its snapshots go however it ends. */
export function runQuery<T>(
  reads: ReadPath,
  { collection, allowPartial }: ReadTarget,
  run: (query: Query) => Promise<T>,
): Promise<T | undefined> {
  return reads.run({ collection, allowPartial }, (attempt) => {
    const query = new Query(attempt, performance.now() + QUERY_MS);
    return run(query).finally(() => query.release());
  });
}

/** Runs a ranked search as a query that ends, on the workers too, at its deadline or when its caller has gone. */
export async function runSearch<T>(
  { reads, settings }: { reads: ReadPath; settings: Settings },
  { collection, allowPartial, timeoutMs: asked }: ReadTarget & { timeoutMs?: number },
  { onGone }: { onGone?: (listener: () => void) => void },
  run: (query: Query) => Promise<T>,
): Promise<T | undefined> {
  const timeoutMs = asked || settings.searchTimeoutMs;
  const deadline = performance.now() + timeoutMs;
  const running = new Set<Query>();
  let attempts = 0;
  let ended: ShoalError | undefined;
  let timer: NodeJS.Timeout | undefined;
  const end = (why: string): ShoalError => {
    ended ??= new ShoalError('unavailable', why);
    for (const query of running) query.stop(ended);
    return ended;
  };
  try {
    return await new Promise<T | undefined>((resolve, reject) => {
      timer = setTimeout(
        () => reject(end(`the search ran past its deadline of ${timeoutMs} ms (timeoutMs)`)),
        timeoutMs,
      );
      onGone?.(() => reject(end('the caller has gone')));
      const attempt = (copies: ReadAttempt): Promise<T> => {
        if (ended) return Promise.reject(ended);
        const query = new Query(copies, deadline, attempts++ > 0);
        running.add(query);
        return run(query).finally(() => {
          running.delete(query);
          query.release();
        });
      };
      reads.run({ collection, allowPartial }, attempt).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    if (running.size > 0) end('another copy has answered');
  }
}
