import { unseal } from '@shoal/core';
import { StorageType, type KV } from 'nats';
import { swap } from '../catalog/watched-bucket.js';
import type { Connection } from '../connection.js';

/** Longer than a JetStream election, so that reads go on through one. A dead worker holds up writes for this long. */
export const LEASE_MS = 10_000;
/** Short, so that a call that an election swallowed is repeated well inside the lease. */
const ATTEMPT_MS = 1500;

export interface LeaseEntry {
  /** 0 when the key is not there. */
  revision: number;
  /** Undefined when the key is not there, and null when the lease has been revoked. */
  session: string | null | undefined;
}

/** The workers' leases. They are in JetStream's memory, so that a full disk does not end them; a restart may. */
export class LeaseBucket {
  private readonly connection: Connection;
  private bucket: KV | undefined;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  /** May be out of date. Only a successful `swap` proves anything. */
  read(worker: string): Promise<LeaseEntry> {
    return this.use(async (bucket) => {
      const entry = await bucket.get(worker);
      if (!entry) return { revision: 0, session: undefined };
      return {
        revision: entry.revision,
        session: unseal<string | null>('catalog entry', entry.value, `lease ${worker}`),
      };
    });
  }

  /** Resolves to the new revision, or to undefined when the key has moved on from `revision`. */
  swap(worker: string, session: string | null, revision: number): Promise<number | undefined> {
    return this.use((bucket) => swap(bucket, worker, session, revision));
  }

  private async use<T>(call: (bucket: KV) => Promise<T>): Promise<T> {
    const { nats, copies } = this.connection;
    const settings = { storage: StorageType.Memory, history: 1, allow_direct: false, replicas: copies };
    try {
      return await call(
        (this.bucket ??= await nats.jetstream({ timeout: ATTEMPT_MS }).views.kv('shoal-leases', settings)),
      );
    } catch (error) {
      this.bucket = undefined;
      throw error;
    }
  }
}
