import { EventEmitter, once } from 'node:events';
import { ShoalError, seal, settle, unseal, unwrap, type Settled } from '@shoal/core';
import type { KV, KvEntry, KvOptions, QueuedIterator } from 'nats';
import { JETSTREAM_ERRORS, electing, jetStreamError, type Connection } from '../connection.js';

/** A watch that is behind and has been quiet this long is started again. */
const QUIET_MS = 1000;
const RESTARTS = 15;

interface Slot {
  revision: number;
  /** Undefined once deleted. An entry that cannot be read fails its readers, and no others. */
  entry: Settled<unknown> | undefined;
}

export function openBucket(connection: Connection, name: string, options: Partial<KvOptions>): Promise<KV> {
  // A direct read may come from a replica that has not seen the last write.
  const settings = { ...options, history: 1, allow_direct: false, replicas: connection.copies };
  return connection.persist(`open ${name}`, () => connection.jetStream.views.kv(name, settings));
}

/** Stores a value if the key is still at `revision` (0: it has never been set). Undefined when it has moved on. */
export async function swap(bucket: KV, key: string, value: unknown, revision: number): Promise<number | undefined> {
  try {
    return await bucket.put(key, seal('catalog entry', value), { previousSeq: revision });
  } catch (error) {
    if (jetStreamError(error) === JETSTREAM_ERRORS.wrongLastSequence) return undefined;
    throw error;
  }
}

/** A JetStream KV bucket, mirrored in memory. Reads cost nothing and may lag; `sync` brings them up to date. */
export class WatchedBucket extends EventEmitter<{ change: [key: string] }> {
  private readonly connection: Connection;
  private readonly name: string;
  private readonly bucket: KV;
  private readonly slots: Map<string, Slot> = new Map();
  private seen: number = 0;
  private watcher: QueuedIterator<KvEntry> | undefined;
  private restarting: Promise<void> | undefined;

  private constructor(connection: Connection, name: string, bucket: KV) {
    super();
    this.setMaxListeners(0);
    this.connection = connection;
    this.name = name;
    this.bucket = bucket;
    connection.on('up', () => void this.restart().catch(() => {}));
  }

  static async open(connection: Connection, name: string): Promise<WatchedBucket> {
    const watched = new WatchedBucket(connection, name, await openBucket(connection, name, {}));
    await watched.restart();
    await watched.sync();
    return watched;
  }

  get<T>(key: string): T | undefined {
    const entry = this.slots.get(key)?.entry;
    return entry && (unwrap(entry) as T);
  }

  keys(prefix: string): string[] {
    return [...this.slots.keys()].filter((key) => key.startsWith(prefix) && this.get(key) !== undefined);
  }

  values<T>(prefix: string): T[] {
    return this.keys(prefix).map((key) => this.get(key) as T);
  }

  /** Resolves when every change made before the call, by anyone, is in memory. */
  async sync(): Promise<void> {
    const { streams } = this.connection.streams;
    const { state } = await this.connection.persist(`read ${this.name}`, async () => {
      const info = await streams.info(`KV_${this.name}`);
      if (this.connection.copies > 1 && !info.cluster?.leader) throw electing();
      return info;
    });
    await this.reach(state.last_seq);
  }

  /**
   * Changes an entry by compare-and-swap, and resolves to what it then is. `change` returns its argument to leave it,
   * and undefined to delete it. It may be called again with its own result, and must then leave that.
   */
  async update<T>(key: string, change: (current: T | undefined) => T | undefined): Promise<T | undefined> {
    for (;;) {
      await this.sync();
      const current = this.get<T>(key);
      const next = change(current);
      if (next === current) return current;
      const revision = this.slots.get(key)?.revision ?? 0;
      const stored = await this.connection.persist(`change ${this.name}`, () =>
        swap(this.bucket, key, next ?? null, revision),
      );
      if (stored === undefined) continue;
      await this.reach(stored);
      return next;
    }
  }

  close(): void {
    this.watcher?.stop();
  }

  private async reach(revision: number): Promise<void> {
    for (let restarts = 0; this.seen < revision;) {
      try {
        await once(this, 'change', { signal: AbortSignal.timeout(QUIET_MS) });
      } catch {
        if (++restarts > RESTARTS) throw new ShoalError('unavailable', `NATS does not send changes of ${this.name}`);
        if (this.seen < revision) await this.restart();
      }
    }
  }

  private restart(): Promise<void> {
    return (this.restarting ??= this.connection
      .persist(`watch ${this.name}`, () => this.bucket.watch())
      .then((watcher) => {
        this.watcher?.stop();
        this.watcher = watcher;
        // A watch that breaks is noticed, and replaced, by the next sync.
        this.mirror(watcher).catch(() => {});
      })
      .finally(() => (this.restarting = undefined)));
  }

  private async mirror(watcher: QueuedIterator<KvEntry>): Promise<void> {
    for await (const { key, revision, operation, value } of watcher) {
      const read = (): unknown => unseal('catalog entry', value, `catalog entry ${key}`) ?? undefined;
      const entry = operation === 'PUT' ? await settle(read) : undefined;
      if (revision <= (this.slots.get(key)?.revision ?? 0)) continue;
      this.slots.set(key, { revision, entry });
      this.seen = Math.max(this.seen, revision);
      this.emit('change', key);
    }
  }
}
