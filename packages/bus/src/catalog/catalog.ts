import { randomBytes } from 'node:crypto';
import { HASH_RANGE, ShoalError, type Collection, type ShardPlacement, type VectorSpace } from '@shoal/core';
import type { Connection } from '../connection.js';
import { WatchedBucket } from './watched-bucket.js';

export interface WorkerEntry {
  id: string;
  host: string;
  pid: number;
}

/** All that the catalog knows under one collection name. One key, so that every change is one swap. */
export interface CollectionEntry {
  name: string;
  current?: Collection;
  /** Shards of dropped collections, until their workers have removed them. Nothing else lets a worker delete data. */
  dropped: ShardPlacement[];
}

const COLLECTIONS = 'collection.';
const WORKERS = 'worker.';

function collectionKey(name: string): string {
  return COLLECTIONS + Buffer.from(name).toString('base64url');
}

export function newId(): string {
  return randomBytes(8).toString('hex');
}

/** What the cluster consists of. Every process keeps it in memory, and changes it by compare-and-swap. */
export class Catalog {
  private readonly bucket: WatchedBucket;

  private constructor(bucket: WatchedBucket) {
    this.bucket = bucket;
  }

  static async open(connection: Connection): Promise<Catalog> {
    return new Catalog(await WatchedBucket.open(connection, 'shoal-catalog'));
  }

  /** Until this resolves, the getters may miss a change that another process has just made. */
  sync(): Promise<void> {
    return this.bucket.sync();
  }

  entry(name: string): CollectionEntry | undefined {
    return this.bucket.get(collectionKey(name));
  }

  entries(): CollectionEntry[] {
    return this.bucket.values(COLLECTIONS);
  }

  collection(name: string): Collection | undefined {
    return this.entry(name)?.current;
  }

  collections(): Collection[] {
    return this.entries().flatMap(({ current }) => current ?? []);
  }

  workers(): WorkerEntry[] {
    return this.bucket.values(WORKERS);
  }

  onCollectionChange(listener: (name: string) => void): void {
    this.bucket.on('change', (key) => {
      if (key.startsWith(COLLECTIONS)) listener(Buffer.from(key.slice(COLLECTIONS.length), 'base64url').toString());
    });
  }

  /** The cluster's own id, made by whoever asks first. */
  async clusterId(): Promise<string> {
    const proposed = { id: newId() };
    return ((await this.bucket.update<{ id: string }>('cluster', (known) => known ?? proposed)) ?? proposed).id;
  }

  async registerWorker(worker: WorkerEntry): Promise<void> {
    await this.bucket.update<WorkerEntry>(WORKERS + worker.id, () => worker);
  }

  /** The collection of this name, created if there is none. */
  async ensureCollection(name: string, shardCount: number, vectors: VectorSpace | undefined): Promise<Collection> {
    const id = newId();
    const entry = await this.change(name, (known) => {
      if (known.current) return known;
      return { ...known, current: { name, id, shards: this.place(id, shardCount), vectors } };
    });
    if (!entry?.current) throw new ShoalError('internal', `the catalog did not keep collection ${name}`);
    return entry.current;
  }

  /** Fixes what is still open of a collection's vector space, and resolves to the collection as it then is. */
  async claimVectors({ name, id }: Collection, claim: VectorSpace): Promise<Collection> {
    const entry = await this.change(name, (known) => {
      if (known.current?.id !== id || !isOpenTo(known.current, claim)) return known;
      return { ...known, current: { ...known.current, vectors: claim } };
    });
    if (entry?.current?.id !== id) throw new ShoalError('stale', `collection ${name} has been deleted`);
    return entry.current;
  }

  /** Does nothing if the name has passed to another collection. */
  async dropCollection(name: string, id: string): Promise<void> {
    await this.change(name, (known) => {
      return known.current?.id === id ? { name, dropped: [...known.dropped, ...known.current.shards] } : known;
    });
  }

  /** Notes that a worker has removed its copies of dropped shards. */
  async forgetDropped(name: string, worker: string, removed: string[]): Promise<void> {
    const isDone = ({ id, workers }: ShardPlacement): boolean => removed.includes(id) && workers.includes(worker);
    await this.change(name, (known) => {
      if (!known.dropped.some(isDone)) return known;
      const dropped = known.dropped
        .map((shard) => (isDone(shard) ? { ...shard, workers: shard.workers.filter((id) => id !== worker) } : shard))
        .filter(({ workers }) => workers.length > 0);
      return { ...known, dropped };
    });
  }

  close(): void {
    this.bucket.close();
  }

  private change(
    name: string,
    change: (known: CollectionEntry) => CollectionEntry,
  ): Promise<CollectionEntry | undefined> {
    return this.bucket.update<CollectionEntry>(collectionKey(name), (known) => {
      const next = change(known ?? { name, dropped: [] });
      return next.current || next.dropped.length > 0 ? next : undefined;
    });
  }

  /** Deals equal hash ranges to the workers in turn, starting with those that hold the fewest shards. */
  private place(collectionId: string, count: number): ShardPlacement[] {
    const load = new Map(this.workers().map(({ id }) => [id, 0]));
    if (load.size === 0) throw new ShoalError('unavailable', 'no worker has joined the cluster yet');
    const copies = this.collections().flatMap(({ shards }) => shards.flatMap(({ workers }) => workers));
    for (const worker of copies) load.set(worker, (load.get(worker) ?? 0) + 1);
    const order = [...load].sort(([, a], [, b]) => a - b).map(([id]) => id);
    return Array.from({ length: count }, (_, index) => ({
      id: `${collectionId}-${index}`,
      firstHash: Math.floor((HASH_RANGE * index) / count),
      workers: [order[index % order.length]],
    }));
  }
}

/** Whether the claim would fix something: the length, or the model of vectors that already have its length. */
export function isOpenTo({ vectors }: Collection, claim: VectorSpace): boolean {
  return (
    !vectors || (vectors.model === undefined && claim.model !== undefined && vectors.dimensions === claim.dimensions)
  );
}
