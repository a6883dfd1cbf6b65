import { newId } from '@shoal/bus';
import { checkReplySize, sizeOfDocument } from '@shoal/core';
import type { Collection, Document, QueryReply, QueryStep, ShardHit } from '@shoal/core';
import type { ReadAttempt } from '../cluster/read-attempt.js';
import type { ReadPath, ReadTarget } from '../cluster/read-path.js';

export const QUERY_MS = 30_000;
/** Sending about this much that turns out not to be needed costs a worker as much as another hop. */
const SPECULATIVE_BYTES = 64 * 1024;
const SURE_BYTES = 4 * 1024 * 1024;

const coordinatorId = newId();
let lastQuery = 0;

/** The steps of one query. Each sends one message to each worker, and all read the same snapshots. */
export class Query {
  readonly collection: Collection;
  /** Names of the shards that the caller has agreed to do without. */
  readonly missingShards: string[];
  private readonly attempt: ReadAttempt;
  private readonly routes: ReadAttempt['routes'];
  private readonly holders: Set<string> = new Set();
  private id: string | undefined;

  constructor(attempt: ReadAttempt) {
    this.attempt = attempt;
    ({ collection: this.collection, routes: this.routes, missingShards: this.missingShards } = attempt);
  }

  /** How to ask for documents with the hits, when one search gives the page. */
  attaching(content: boolean): QueryStep['attach'] {
    return { content, budget: this.routes.size === 1 ? SURE_BYTES : SPECULATIVE_BYTES };
  }

  async step(step: QueryStep): Promise<QueryReply[]> {
    const holdMs = this.id === undefined ? QUERY_MS : undefined;
    const query = (this.id ??= `${coordinatorId}.${++lastQuery}`);
    const answers = Array.from(this.routes, async ([worker, shards]) => {
      this.holders.add(worker);
      const request = { ...step, collection: this.collection.name, shards, query, holdMs };
      const replies = await this.attempt.call(worker, 'query', request, QUERY_MS);
      if (!replies.some(({ held }) => held)) this.holders.delete(worker);
      return replies;
    });
    return (await Promise.all(answers)).flat();
  }

  /** The documents of these hits, fetching those that did not come with them. It is the last step. */
  async documents(hits: ShardHit[], content: boolean): Promise<Document[]> {
    const lacking = hits.filter(({ document }) => !document);
    const fetches = Array.from(this.routes, async ([worker, shards]) => {
      const wanted = shards.map((shard) => lacking.filter((hit) => hit.shard === shard));
      if (wanted.every(({ length }) => length === 0)) return;
      const serials = wanted.map((inShard) => inShard.map(({ serial }) => serial));
      const request = { collection: this.collection.name, shards, query: this.id ?? '', serials, content };
      const found = await this.attempt.call(worker, 'fetch', request, QUERY_MS);
      this.holders.delete(worker);
      wanted.forEach((inShard, shard) => inShard.forEach((hit, index) => (hit.document = found[shard][index])));
    });
    if (lacking.length > 0) await Promise.all(fetches);
    const documents = hits.flatMap(({ document }) => document ?? []);
    if (lacking.length > 0) checkReplySize(documents.reduce((sum, document) => sum + sizeOfDocument(document), 0));
    return documents;
  }

  /** Lets the snapshots go. A step after this begins on new ones. */
  release(): void {
    for (const worker of this.holders) {
      const shards = this.routes.get(worker) ?? [];
      const request = { collection: this.collection.name, shards, query: this.id ?? '', content: false };
      this.attempt.tell(worker, 'fetch', { ...request, serials: shards.map(() => []) });
    }
    this.holders.clear();
    this.id = undefined;
  }
}

/** Runs a query as `ReadPath.run` does any read, and lets its snapshots go however it ends. */
export function runQuery<T>(
  reads: ReadPath,
  { collection, allowPartial }: ReadTarget,
  run: (query: Query) => Promise<T>,
): Promise<T | undefined> {
  return reads.run({ collection, allowPartial }, (attempt) => {
    const query = new Query(attempt);
    return run(query).finally(() => query.release());
  });
}
