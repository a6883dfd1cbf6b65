import { createHash, randomBytes } from 'node:crypto';
import { MESSAGE_BYTES, isOpenTo } from '@shoal/bus';
import { ShoalError, encode, localId, shardName, shardOf, sizeOfDocument } from '@shoal/core';
import type {
  Collection,
  DataChange,
  DocumentWrite,
  Outcome,
  ShardPlacement,
  VectorSpace,
  WriteResult,
} from '@shoal/core';
import type { Collections } from '../control/collections.js';
import { IDEMPOTENCY_MS, type Cluster } from './cluster.js';
import { OWN_OPERATION_MS, type ShardLogs } from './shard-logs.js';

export interface PutOutcome extends Outcome {
  /** The length of the collection's vectors, where it has one. */
  dimensions?: number;
}

/** A caller's request. However often and however grouped it is sent, a shard applies each of its places once. */
interface WriteRequest {
  id: string;
  keepMs: number;
}

/** Documents that go to one shard as one operation, with their places in the request. */
interface Group {
  shard: ShardPlacement;
  documents: DocumentWrite[];
  places: number[];
  bytes: number;
}

/** Routes writes to their shards, and resolves when they are on disk and visible to the next read. */
export class WritePath {
  private readonly cluster: Cluster;
  private readonly logs: ShardLogs;
  private readonly collections: Collections;
  private readonly model: () => VectorSpace | undefined;

  constructor(cluster: Cluster, logs: ShardLogs, collections: Collections, model: () => VectorSpace | undefined) {
    this.cluster = cluster;
    this.logs = logs;
    this.collections = collections;
    this.model = model;
  }

  /** Creates the collection if need be. Writes to one document are applied in the order of the calls. */
  put(name: string, documents: DocumentWrite[], idempotencyKey: string | undefined): Promise<PutOutcome> {
    const request = requestFor(idempotencyKey, documents);
    return this.cluster.retryStale(async () => {
      const collection = await this.prepare(name, documents);
      const groups = groupByShard(collection, documents);
      for (const { shard } of groups) this.checkRoom(collection, shard);
      const dimensions = collection.vectors?.dimensions;
      const outcome: PutOutcome = { results: documents.map((): WriteResult => 'wrongDimensions'), dimensions };
      const submissions = groups.map(async ({ shard, documents, places }) => {
        const { results, times } = await this.submit(collection, shard, request, { kind: 'put', documents, places });
        places.forEach((place, each) => (outcome.results[place] = results[each]));
        outcome.times = times;
      });
      await Promise.all(submissions);
      return outcome;
    });
  }

  delete(name: string, id: string, idempotencyKey: string | undefined): Promise<WriteResult> {
    const request = requestFor(idempotencyKey, id);
    return this.cluster.retryStale(async () => {
      const collection = await this.cluster.find(name);
      if (!collection) return 'missing';
      const change: DataChange = { kind: 'delete', ids: [id], places: [0] };
      return (await this.submit(collection, shardOf(collection, id), request, change)).results[0];
    });
  }

  /** Commits a change of the coordinator's own to one shard. Rejects with 'stale' if the shard is being split. */
  submitOwn(collection: Collection, shard: ShardPlacement, change: DataChange): Promise<Outcome> {
    return this.submit(collection, shard, requestFor(undefined, null), change);
  }

  private async prepare(name: string, documents: DocumentWrite[]): Promise<Collection> {
    const { catalog } = this.cluster;
    const dimensions = commonestDimensions(documents);
    const model = documents.some(({ skipEmbedding }) => !skipEmbedding) ? this.model() : undefined;
    const claim = dimensions === undefined ? model : { dimensions };
    const collection = catalog.collection(name) ?? (await this.collections.ensure(name, { vectors: claim }));
    return claim && isOpenTo(collection, claim) ? catalog.claimVectors(collection, claim) : collection;
  }

  /** A write that no copy could apply is refused before the log has it, so that the refusal is final. */
  private checkRoom(collection: Collection, { id, workers }: ShardPlacement): void {
    const { monitor } = this.cluster;
    const isFull = (worker: string): boolean =>
      monitor.isDiskFull(worker) || monitor.replica(worker, id)?.problem?.code === 'diskFull';
    if (!workers.some(isFull) || workers.some((worker) => monitor.isUp(worker) && !isFull(worker))) return;
    const shard = shardName(collection, id);
    throw new ShoalError('diskFull', `the disk of shard ${shard} is full: free some space, and send the write again`);
  }

  private async submit(
    collection: Collection,
    shard: ShardPlacement,
    request: WriteRequest,
    change: DataChange,
  ): Promise<Outcome> {
    const id = `${request.id}/${randomBytes(6).toString('base64url')}`;
    const outcome = await this.logs.commit(collection, shard.id, { id, keepMs: request.keepMs, change });
    if (outcome.sealed) throw new ShoalError('stale', `shard ${shardName(collection, shard.id)} is being split`);
    return outcome;
  }
}

/** Without a key the id starts with the time, so that a shard's table of outcomes grows at one end. */
function requestFor(idempotencyKey: string | undefined, content: unknown): WriteRequest {
  if (idempotencyKey !== undefined) return { id: keyedRequestId(idempotencyKey, content), keepMs: IDEMPOTENCY_MS };
  return { id: Date.now().toString(36) + randomBytes(9).toString('base64url'), keepMs: OWN_OPERATION_MS };
}

/** A key stands for one request. Sent with another, it gives another id, and so can never swallow a write. */
export function keyedRequestId(idempotencyKey: string, content: unknown): string {
  const digest = createHash('sha256').update(encode([idempotencyKey, content]));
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
