import { WorkerSilent, newId } from '@shoal/bus';
import { checkReplySize, shardName, sizeOfDocument } from '@shoal/core';
import type { Collection, Document, QueryReply, QueryStep, ShardHit } from '@shoal/core';
import { route, shardsUnavailable, type Cluster, type Routes } from '../cluster/cluster.js';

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
  private readonly cluster: Cluster;
  private readonly routes: Routes;
  private readonly holders: Set<string> = new Set();
  private id: string | undefined;

  constructor(cluster: Cluster, collection: Collection, routes: Routes, missingShards: string[]) {
    this.cluster = cluster;
    this.collection = collection;
    this.routes = routes;
    this.missingShards = missingShards;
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
      const replies = await this.cluster.workers.call(worker, 'query', request, QUERY_MS);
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
      const found = await this.cluster.workers.call(worker, 'fetch', request, QUERY_MS);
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
      this.cluster.workers.tell(worker, 'fetch', { ...request, serials: shards.map(() => []) });
    }
    this.holders.clear();
    this.id = undefined;
  }
}

/**
 * Runs a query, from its start again whenever the catalog or a worker lets it down. Resolves to undefined when there is
 * no such collection. A shard that nobody answers for is an error, unless `allowPartial` is set.
 */
export function runQuery<T>(
  cluster: Cluster,
  target: { collection: string; allowPartial: boolean },
  run: (query: Query) => Promise<T>,
): Promise<T | undefined> {
  return cluster.retryStale(async () => {
    const collection = await cluster.find(target.collection);
    if (!collection) return undefined;
    const silent = new Set<string>();
    for (let reason = ''; ;) {
      const { routes, missing } = route(collection, silent);
      if (missing.length > 0 && (!target.allowPartial || routes.size === 0)) {
        throw shardsUnavailable(collection, missing, reason);
      }
      const missingShards = missing.map((id) => shardName(collection, id));
      const query = new Query(cluster, collection, routes, missingShards);
      try {
        return await run(query);
      } catch (error) {
        if (!(error instanceof WorkerSilent)) throw error;
        silent.add(error.worker);
        reason = error.message;
      } finally {
        query.release();
      }
    }
  });
}
