import { randomBytes } from 'node:crypto';
import { ShoalError, type AbandonedObjects, type Collection, type ShardPlacement, type VectorSpace } from '@shoal/core';
import type { Connection } from '../connection.js';
import { notingAbandoned } from '../objects/abandoned-objects.js';
import { Accounts } from './accounts.js';
import { ClusterLimits } from './cluster-limits.js';
import { WatchedBucket } from './watched-bucket.js';

export interface WorkerEntry {
  id: string;
  host: string;
  pid: number;
  /** It is given no copies, and is relieved of those that it has. */
  draining?: boolean;
}

/** All that the catalog knows under one collection name. One key, so that every change is one swap. */
export interface CollectionEntry {
  name: string;
  current?: Collection;
  /** A collection that is being restored, and will replace `current`. */
  staged?: Collection;
  /** Shards that were split or deleted, until their workers have removed them. Nothing else lets a worker delete data. */
  dropped: ShardPlacement[];
  /** The contents that earlier collections have in buckets, until they are removed. */
  abandoned?: AbandonedObjects[];
}

/** The restore that is under way. There is at most one. */
export interface Restore {
  /** The name under which its coordinator answers, for as long as it lives. */
  source: string;
  phase: 'filling' | 'committed' | 'abandoned';
  /** Once committed, the ids of the collections that go. */
  replaces: string[];
}

const COLLECTIONS = 'collection.';
const WORKERS = 'worker.';
const SETTINGS = 'setting.';
const STAGED = 'staged.';

function collectionKey(name: string): string {
  return COLLECTIONS + Buffer.from(name).toString('base64url');
}

function settingKey(kind: string, name: string): string {
  return `${SETTINGS}${kind}.${Buffer.from(name).toString('base64url')}`;
}

/** A collection's shards, with the children of those that are being split. */
export function allShardsOf(collection: Collection | undefined): ShardPlacement[] {
  return (collection?.shards ?? []).flatMap((shard) => [
    shard,
    ...(shard.children ?? []).map((child) => ({ ...child, workers: shard.workers, seeded: true })),
  ]);
}

export function newId(): string {
  return randomBytes(8).toString('hex');
}

/** What the cluster consists of. Every process keeps it in memory, and changes it by compare-and-swap. */
export class Catalog {
  readonly accounts: Accounts;
  readonly limits: ClusterLimits;
  private readonly bucket: WatchedBucket;
  /** By kind, until a setting changes. Every write asks for some. */
  private readonly listedSettings: Map<string, [name: string, value: unknown][]> = new Map();

  private constructor(bucket: WatchedBucket) {
    this.bucket = bucket;
    bucket.on('change', (key) => key.startsWith(SETTINGS) && this.listedSettings.clear());
    this.accounts = new Accounts(bucket);
    this.limits = new ClusterLimits(bucket);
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

  /** `change` may be called several times. It returns undefined to have the worker forgotten. */
  changeWorker(
    id: string,
    change: (known: WorkerEntry | undefined) => WorkerEntry | undefined,
  ): Promise<WorkerEntry | undefined> {
    return this.bucket.update(WORKERS + id, change);
  }

  /** A value of some `kind`, such as synonyms, kept under a name whether or not a collection has it. */
  setting<T>(kind: string, name: string): T | undefined {
    return this.bucket.get(settingKey(kind, name));
  }

  /** `change` may be called several times, also with its own result. It returns undefined to delete the value. */
  changeSetting<T>(
    kind: string,
    name: string,
    change: (known: T | undefined) => T | undefined,
  ): Promise<T | undefined> {
    return this.bucket.update(settingKey(kind, name), change);
  }

  /** Every setting of one kind, with its name. */
  settingsOf<T>(kind: string): [name: string, value: T][] {
    const prefix = settingKey(kind, '');
    const nameOf = (key: string): string => Buffer.from(key.slice(prefix.length), 'base64url').toString();
    const listed =
      this.listedSettings.get(kind) ?? this.bucket.keys(prefix).map((key) => [nameOf(key), this.bucket.get(key)]);
    this.listedSettings.set(kind, listed);
    return [...listed] as [string, T][];
  }

  /** Every setting of every kind, for a backup. */
  settings(): [key: string, value: unknown][] {
    return this.bucket.keys(SETTINGS).map((key) => [key, this.bucket.get(key)]);
  }

  /** Keeps a backup's settings beside the current ones. */
  stageSettings(settings: [key: string, value: unknown][]): Promise<void> {
    return this.replaceAll(STAGED + SETTINGS, new Map(settings.map(([key, value]) => [STAGED + key, value])));
  }

  /** The staged ones stay until the next restore, so that this can be repeated. */
  promoteSettings(): Promise<void> {
    const staged = this.bucket.keys(STAGED).map((key) => [key.slice(STAGED.length), this.bucket.get(key)] as const);
    return this.replaceAll(SETTINGS, new Map(staged));
  }

  restore(): Restore | undefined {
    return this.bucket.get('restore');
  }

  changeRestore(change: (known: Restore | undefined) => Restore | undefined): Promise<Restore | undefined> {
    return this.bucket.update('restore', change);
  }

  /** The collection of this name. If there is none, it is the one that `create` makes. */
  async ensureCollection(name: string, create: () => Collection): Promise<Collection> {
    const entry = await this.change(name, (known) => (known.current ? known : { ...known, current: create() }));
    if (!entry?.current) throw new ShoalError('internal', `the catalog did not keep collection ${name}`);
    return entry.current;
  }

  /** Fixes what is still open of a collection's vector space, and resolves to the collection as it then is. */
  claimVectors(collection: Collection, claim: VectorSpace): Promise<Collection> {
    return this.changeCollection(collection, (known) =>
      isOpenTo(known, claim) ? { ...known, vectors: claim } : known,
    );
  }

  /** Rejects with 'stale' if the collection is gone. Shards that `change` leaves out are dropped. */
  async changeCollection({ name, id }: Collection, change: (known: Collection) => Collection): Promise<Collection> {
    const entry = await this.change(name, (known) => {
      if (known.current?.id !== id) return known;
      const current = change(known.current);
      if (current === known.current) return known;
      const kept = new Set(allShardsOf(current).map((shard) => shard.id));
      const left = known.current.shards.filter((shard) => !kept.has(shard.id));
      return { ...known, current, dropped: [...known.dropped, ...left] };
    });
    if (entry?.current?.id !== id) throw new ShoalError('stale', `collection ${name} has been deleted`);
    return entry.current;
  }

  /** Sets, or with undefined clears, what is being restored under a name. Whatever was staged before is dropped. */
  async stage(name: string, staged: Collection | undefined): Promise<void> {
    await this.change(name, (known) => {
      if (known.staged?.id === staged?.id) return known;
      return { ...known, staged, dropped: [...known.dropped, ...allShardsOf(known.staged)] };
    });
  }

  /** Puts a staged collection in the place of the current one. */
  async promote({ name, id }: Collection): Promise<void> {
    await this.change(name, (known) => {
      if (known.staged?.id !== id) return known;
      return { name, current: known.staged, dropped: [...known.dropped, ...this.remainsOf(known.current)] };
    });
  }

  /** Does nothing if the name has passed to another collection. */
  async dropCollection(name: string, id: string, successor?: Collection): Promise<void> {
    await this.change(name, (known) => {
      if (known.current?.id !== id) return known;
      return { ...known, current: successor, dropped: [...known.dropped, ...this.remainsOf(known.current)] };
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

  async forgetAbandoned(name: string, id: string): Promise<void> {
    await this.change(name, (known) => ({ ...known, abandoned: known.abandoned?.filter((each) => each.id !== id) }));
  }

  close(): void {
    this.bucket.close();
  }

  /** Under the collection's own id stand whatever files its former workers still have. */
  private remainsOf(collection: Collection | undefined): ShardPlacement[] {
    const workers = this.workers().flatMap(({ id }) => (collection?.formerWorkers?.includes(id) ? id : []));
    const strays = collection && workers.length > 0 ? [{ id: collection.id, firstHash: 0, workers }] : [];
    return [...allShardsOf(collection), ...strays];
  }

  private async replaceAll(prefix: string, wanted: Map<string, unknown>): Promise<void> {
    for (const key of new Set([...this.bucket.keys(prefix), ...wanted.keys()])) {
      if (key.startsWith(prefix)) await this.bucket.update(key, () => wanted.get(key));
    }
  }

  private change(
    name: string,
    change: (known: CollectionEntry) => CollectionEntry,
  ): Promise<CollectionEntry | undefined> {
    return this.bucket.update<CollectionEntry>(collectionKey(name), (known) => {
      const next = notingAbandoned(known, change(known ?? { name, dropped: [] }));
      return next.current || next.staged || next.dropped.length > 0 || next.abandoned?.length ? next : undefined;
    });
  }
}

/** Whether the claim would fix something: the length, or the model of vectors that already have its length. */
export function isOpenTo({ vectors }: Collection, claim: VectorSpace): boolean {
  return (
    !vectors || (vectors.model === undefined && claim.model !== undefined && vectors.dimensions === claim.dimensions)
  );
}
