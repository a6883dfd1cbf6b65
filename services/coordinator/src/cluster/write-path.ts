import { createHash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LogAppender, MESSAGE_BYTES, ShardLog, WorkerSilent, isOpenTo } from '@shoal/bus';
import { ShoalError, encode, localId, shardOf, sizeOfDocument } from '@shoal/core';
import type { Change, Collection, DocumentWrite, Outcome, ShardPlacement, VectorSpace, WriteResult } from '@shoal/core';
import { IDEMPOTENCY_MS, shardsUnavailable, type Cluster } from './cluster.js';

/** Longer than any retry of the coordinator's own. */
const OWN_OPERATION_MS = 10 * 60 * 1000;
/** For how long a write waits for a worker that is being restarted. */
const RESTART_MS = 15_000;
const APPLY_MS = 5 * 60 * 1000;

export interface PutOutcome extends Outcome {
  /** The length of the collection's vectors, where it has one. */
  dimensions?: number;
}

/** Documents that go to one shard as one operation, with their places in the request. */
interface Group {
  shard: ShardPlacement;
  documents: DocumentWrite[];
  places: number[];
  bytes: number;
}

/** Takes writes to their shards' logs, and resolves when they are on disk and visible to the next read. */
export class WritePath {
  private readonly cluster: Cluster;
  private readonly defaults: { shards: number; model: VectorSpace | undefined };
  private readonly appenders: Map<string, { collection: string; appender: LogAppender }> = new Map();

  constructor(cluster: Cluster, defaults: { shards: number; model: VectorSpace | undefined }) {
    this.cluster = cluster;
    this.defaults = defaults;
    cluster.catalog.onCollectionChange((name) => {
      for (const [id, { collection }] of this.appenders) {
        if (collection === name && !this.isPlaced(name, id)) this.appenders.delete(id);
      }
    });
  }

  /** Creates the collection if need be. Writes to one document are applied in the order of the calls. */
  put(name: string, documents: DocumentWrite[], idempotencyKey: string | undefined): Promise<PutOutcome> {
    return this.cluster.retryStale(async () => {
      const collection = await this.prepare(name, documents);
      const dimensions = collection.vectors?.dimensions;
      const outcome: PutOutcome = { results: documents.map((): WriteResult => 'wrongDimensions'), dimensions };
      const submissions = groupByShard(collection, documents).map(async (group, index) => {
        const change: Change = { kind: 'put', documents: group.documents };
        const { results, times } = await this.submit(collection, group.shard, change, idempotencyKey, index);
        group.places.forEach((place, each) => (outcome.results[place] = results[each]));
        outcome.times = times;
      });
      await Promise.all(submissions);
      return outcome;
    });
  }

  delete(name: string, id: string, idempotencyKey: string | undefined): Promise<WriteResult> {
    return this.cluster.retryStale(async () => {
      const collection = await this.cluster.find(name);
      if (!collection) return 'missing';
      const change: Change = { kind: 'delete', ids: [id] };
      return (await this.submit(collection, shardOf(collection, id), change, idempotencyKey, 0)).results[0];
    });
  }

  private async prepare(name: string, documents: DocumentWrite[]): Promise<Collection> {
    const { catalog } = this.cluster;
    const dimensions = commonestDimensions(documents);
    const model = documents.some(({ skipEmbedding }) => !skipEmbedding) ? this.defaults.model : undefined;
    const claim = dimensions === undefined ? model : { dimensions };
    const collection = catalog.collection(name) ?? (await catalog.ensureCollection(name, this.defaults.shards, claim));
    return claim && isOpenTo(collection, claim) ? catalog.claimVectors(collection, claim) : collection;
  }

  private async submit(
    collection: Collection,
    shard: ShardPlacement,
    change: Change,
    idempotencyKey: string | undefined,
    index: number,
  ): Promise<Outcome> {
    const id = idempotencyKey === undefined ? freshOperationId() : keyedOperationId(idempotencyKey, [index, change]);
    const keepMs = idempotencyKey === undefined ? OWN_OPERATION_MS : IDEMPOTENCY_MS;
    const position = await this.appenderOf(collection, shard).append({ id, keepMs, change });
    const request = { collection: collection.name, shard: shard.id, position, operations: [id] };
    const answers = shard.workers.map((worker) =>
      throughRestart(() => this.cluster.workers.call(worker, 'outcomes', request, APPLY_MS)).catch((error: unknown) => {
        if (!(error instanceof WorkerSilent)) throw error;
        const fate = 'The write is in its log, and will be applied when it is back';
        throw shardsUnavailable(collection, [shard.id], `${error.message}. ${fate}`);
      }),
    );
    return (await Promise.all(answers))[0][0];
  }

  private appenderOf(collection: Collection, shard: ShardPlacement): LogAppender {
    const { connection, catalog, workers } = this.cluster;
    const known = this.appenders.get(shard.id);
    if (known) return known.appender;
    // The worker creates the log when it opens the shard, and removes it with the shard.
    const appender = new LogAppender(new ShardLog(connection, shard.id), async () => {
      await catalog.sync();
      if (!this.isPlaced(collection.name, shard.id))
        throw new ShoalError('stale', `${collection.name} has been deleted`);
      const request = { collection: collection.name, shards: [shard.id] };
      await throughRestart(() => workers.call(shard.workers[0], 'status', request, RESTART_MS)).catch(
        (error: unknown) => {
          throw error instanceof WorkerSilent ? shardsUnavailable(collection, [shard.id], error.message) : error;
        },
      );
    });
    this.appenders.set(shard.id, { collection: collection.name, appender });
    return appender;
  }

  private isPlaced(collection: string, shard: string): boolean {
    return this.cluster.catalog.collection(collection)?.shards.some(({ id }) => id === shard) ?? false;
  }
}

async function throughRestart<T>(call: () => Promise<T>): Promise<T> {
  let deadline: number | undefined;
  for (;;) {
    try {
      return await call();
    } catch (error) {
      deadline ??= performance.now() + RESTART_MS;
      if (!(error instanceof WorkerSilent) || performance.now() > deadline) throw error;
    }
    await sleep(100);
  }
}

/** Starts with the time, so that a shard's table of outcomes grows at one end. */
function freshOperationId(): string {
  return Date.now().toString(36) + randomBytes(9).toString('base64url');
}

/** A key stands for one request. Sent with another, it names another operation, and so can never swallow a write. */
export function keyedOperationId(idempotencyKey: string, request: unknown): string {
  const digest = createHash('sha256').update(encode([idempotencyKey, request]));
  return `key-${digest.digest('hex').slice(0, 32)}`;
}

/** In a new collection, one vector of the wrong length must fail alone, even when it comes first. */
function commonestDimensions(documents: DocumentWrite[]): number | undefined {
  const counts = new Map<number, number>();
  for (const { vector } of documents)
    if (vector) counts.set(vector.length / 4, (counts.get(vector.length / 4) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a).at(0)?.[0];
}

/** Leaves out documents whose vector does not fit. Each group fits in a message, unless one document alone does not. */
function groupByShard(collection: Collection, documents: DocumentWrite[]): Group[] {
  const groups: Group[] = [];
  const filling = new Map<ShardPlacement, Group>();
  for (const [place, document] of documents.entries()) {
    if (document.vector && document.vector.length / 4 !== collection.vectors?.dimensions) continue;
    const shard = shardOf(collection, localId(document.key, document.lang));
    const bytes = sizeOfDocument(document) + (document.vector?.length ?? 0);
    let group = filling.get(shard);
    if (!group || group.bytes + bytes > 0.9 * MESSAGE_BYTES) {
      groups.push((group = { shard, documents: [], places: [], bytes: 0 }));
      filling.set(shard, group);
    }
    group.documents.push(document);
    group.places.push(place);
    group.bytes += bytes;
  }
  return groups;
}
