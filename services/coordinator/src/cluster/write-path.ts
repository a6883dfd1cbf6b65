import { createHash, randomBytes } from 'node:crypto';
import { ContentBucket, MESSAGE_BYTES, audienceOf, isOpenTo } from '@shoal/bus';
import {
  ShoalError,
  checkTakesOwnVectors,
  encode,
  localId,
  shardName,
  shardOf,
  sizeOfDocument,
  stampAt,
} from '@shoal/core';
import type {
  Collection,
  DataChange,
  DeleteCondition,
  Document,
  DocumentWrite,
  Outcome,
  ShardPlacement,
  Stamp,
  VectorSpace,
  WriteResult,
} from '@shoal/core';
import type { Collections } from '../control/collections.js';
import type { Schemas } from '../schemas/schemas.js';
import { BucketWrites } from './bucket-writes.js';
import { IDEMPOTENCY_MS, type Cluster } from './cluster.js';
import { OWN_OPERATION_MS, type ShardLogs } from './shard-logs.js';
import { refusalFor, wrongTimes } from './write-refusals.js';

/** What came of each document, by its place in the call. */
export interface PutOutcome {
  /** `invalid` is for one that its collection's schema refuses, or whose times are out of range. */
  results: (WriteResult | 'invalid')[];
  /** Of each that is stored, or `unchanged`. */
  stamps: (Stamp | undefined)[];
  /** Of each other. */
  refusals: Map<number, ShoalError>;
  /** What a put of one edit has made. */
  edited?: Document;
}

interface WriteRules {
  /** What embeds a document that brings no vector. */
  model: () => VectorSpace | undefined;
  schemas: Schemas;
  /** For how long the change feed remembers a removal. */
  rememberMs: number;
  withTriggers: boolean;
}

/** A caller's request. However often and however grouped it is sent, a shard applies each of its places once. */
interface WriteRequest {
  id: string;
  keepMs: number;
  receivedAt: number;
}

/** What goes to one shard as one operation, with its places in the request. */
interface Group<Item> {
  shard: ShardPlacement;
  items: Item[];
  places: number[];
  bytes: number;
}

/** Routes writes to their shards, and resolves when they are on disk and visible to the next read. */
export class WritePath {
  private readonly cluster: Cluster;
  private readonly logs: ShardLogs;
  /** Undefined when it is to create none. */
  private readonly collections: Collections | undefined;
  private readonly rules: WriteRules;
  private readonly bucketWrites: BucketWrites;

  constructor(
    cluster: Cluster,
    logs: ShardLogs,
    collections: Collections | undefined,
    rules: WriteRules,
    bucketWrites = new BucketWrites(),
  ) {
    this.cluster = cluster;
    this.logs = logs;
    this.collections = collections;
    this.rules = rules;
    this.bucketWrites = bucketWrites;
  }

  /** The same path, on which a put to a collection that is not there is refused. */
  withoutCreating(): WritePath {
    return new WritePath(this.cluster, this.logs, undefined, this.rules, this.bucketWrites);
  }

  /**
   * Creates the collection if need be. Writes to one document are applied in the order of the calls. A document that is
   * refused does not hold back the others.
   */
  put(name: string, documents: DocumentWrite[], idempotencyKey: string | undefined): Promise<PutOutcome> {
    const request = requestFor(idempotencyKey, documents);
    return this.cluster.retryStale(async () => {
      const outcome: PutOutcome = {
        results: documents.map(() => 'invalid'),
        stamps: documents.map(() => undefined),
        refusals: this.findInvalid(name, documents),
      };
      const valid = documents.filter((_, place) => !outcome.refusals.has(place));
      if (valid.length === 0) return outcome;
      const collection =
        valid.every(({ keep }) => keep) && !(await this.cluster.find(name))
          ? undefined
          : await this.prepare(name, valid);
      const dimensions = collection?.vectors?.dimensions;
      const settle = (place: number, result: WriteResult): void => {
        outcome.results[place] = result;
        const refusal = refusalFor(result, documents[place], dimensions);
        if (refusal) outcome.refusals.set(place, refusal);
      };
      for (const [place, { vector }] of documents.entries()) {
        if (outcome.refusals.has(place)) continue;
        if (!collection) settle(place, 'missing');
        else if (vector && vector.length / 4 !== dimensions) settle(place, 'wrongDimensions');
      }
      if (!collection) return outcome;

      const groups = groupByShard(collection, documents, outcome.refusals, describeWrite);
      for (const { shard } of groups) this.checkRoom(collection, shard);
      const submissions = groups.map(async ({ shard, items, places }) => {
        const applied = await this.submit(collection, shard, request, { kind: 'put', documents: items, places });
        for (const [index, place] of places.entries()) {
          settle(place, applied.results[index]);
          outcome.stamps[place] = stampAt(applied.stamps, index);
        }
        outcome.edited = applied.edited;
      });
      await Promise.all(submissions);
      return outcome;
    });
  }

  /** Resolves to the document as it is stored, or rejects with the reason why it is not. */
  async putOne(name: string, write: DocumentWrite, idempotencyKey: string | undefined): Promise<Document> {
    const {
      stamps: [stamp],
      refusals,
      edited,
    } = await this.put(name, [write], idempotencyKey);
    if (!stamp) throw refusals.get(0) ?? new ShoalError('internal', 'a shard gave no outcome for a write');
    return edited ?? { key: write.key, lang: write.lang, meta: write.meta, content: write.content, ...stamp };
  }

  /** Each id comes to `deleted`, `missing` or, given a condition, `conflict`. */
  delete(
    name: string,
    ids: string[],
    idempotencyKey: string | undefined,
    condition: DeleteCondition = {},
  ): Promise<WriteResult[]> {
    const { ifVersion } = condition;
    const request = requestFor(
      idempotencyKey,
      ifVersion === undefined && ids.length === 1 ? ids[0] : { ids, ifVersion },
    );
    const { rememberMs } = this.rules;
    return this.cluster.retryStale(async () => {
      const results = ids.map((): WriteResult => 'missing');
      const collection = await this.cluster.find(name);
      if (!collection) return results;
      const groups = groupByShard(collection, ids, new Map(), (id) => ({ id, bytes: 64 + Buffer.byteLength(id) }));
      const submissions = groups.map(async ({ shard, items, places }) => {
        const change: DataChange = { kind: 'delete', ids: items, places, rememberMs, ...condition };
        const applied = await this.submit(collection, shard, request, change);
        places.forEach((place, index) => (results[place] = applied.results[index]));
      });
      await Promise.all(submissions);
      return results;
    });
  }

  /** Commits a change of the coordinator's own to one shard. Rejects with 'stale' if the shard is being split. */
  submitOwn(collection: Collection, shard: ShardPlacement, change: DataChange): Promise<Outcome> {
    return this.submit(collection, shard, requestFor(undefined, null), change);
  }

  private findInvalid(name: string, documents: DocumentWrite[]): Map<number, ShoalError> {
    const refusals = new Map<number, ShoalError>();
    const schemas = this.rules.schemas.has(name) ? this.rules.schemas : undefined;
    for (const [place, write] of documents.entries()) {
      const why = wrongTimes(write) ?? (write.keep?.includes('meta') ? undefined : schemas?.check(name, write.meta));
      if (why !== undefined) refusals.set(place, new ShoalError('invalid', why));
    }
    return refusals;
  }

  private async prepare(name: string, documents: DocumentWrite[]): Promise<Collection> {
    const { catalog } = this.cluster;
    const dimensions = commonestDimensions(documents);
    const model = documents.some(({ skipEmbedding, keep }) => !skipEmbedding && !keep?.includes('content'))
      ? this.rules.model()
      : undefined;
    const claim = dimensions === undefined ? model : { dimensions };
    const collection = catalog.collection(name) ?? (await this.collections?.ensure(name, { vectors: claim }));
    if (!collection)
      throw new ShoalError('conflict', `collection ${JSON.stringify(name)} was deleted during the write`);
    if (dimensions !== undefined) checkTakesOwnVectors(collection);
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
    if (change.kind === 'put' || change.kind === 'delete') {
      change.audience = audienceOf(this.cluster.catalog, collection.name, this.rules.withTriggers);
    }
    const commit = (ready: DataChange): Promise<Outcome> => {
      const id = `${request.id}/${randomBytes(6).toString('base64url')}`;
      return this.logs.commit(collection, shard.id, { id, keepMs: request.keepMs, change: ready });
    };
    const bucket = ContentBucket.of(collection);
    const outcome = await (bucket
      ? this.bucketWrites.commit(bucket, { shard: shard.id, receivedAt: request.receivedAt }, change, commit)
      : commit(change));
    if (outcome.sealed) throw new ShoalError('stale', `shard ${shardName(collection, shard.id)} is being split`);
    return outcome;
  }
}

/** Without a key the id starts with the time, so that a shard's table of outcomes grows at one end. */
function requestFor(idempotencyKey: string | undefined, content: unknown): WriteRequest {
  const receivedAt = Date.now();
  if (idempotencyKey !== undefined)
    return { id: keyedRequestId(idempotencyKey, content), keepMs: IDEMPOTENCY_MS, receivedAt };
  return { id: receivedAt.toString(36) + randomBytes(9).toString('base64url'), keepMs: OWN_OPERATION_MS, receivedAt };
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

function describeWrite(document: DocumentWrite): { id: string; bytes: number } {
  return { id: localId(document.key, document.lang), bytes: sizeOfDocument(document) + (document.vector?.length ?? 0) };
}

/** Each group fits in a message, unless one item alone does not. */
function groupByShard<Item>(
  collection: Collection,
  items: Item[],
  refused: ReadonlyMap<number, unknown>,
  describe: (item: Item) => { id: string; bytes: number },
): Group<Item>[] {
  const groups: Group<Item>[] = [];
  const filling = new Map<ShardPlacement, Group<Item>>();
  for (const [place, item] of items.entries()) {
    if (refused.has(place)) continue;
    const { id, bytes } = describe(item);
    const shard = shardOf(collection, id);
    let group = filling.get(shard);
    if (!group || group.bytes + bytes > 0.9 * MESSAGE_BYTES) {
      groups.push((group = { shard, items: [], places: [], bytes: 0 }));
      filling.set(shard, group);
    }
    group.items.push(item);
    group.places.push(place);
    group.bytes += bytes;
  }
  return groups;
}
