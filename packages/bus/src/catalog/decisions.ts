import { unseal } from '@shoal/core';
import type { KV } from 'nats';
import type { Connection } from '../connection.js';
import { openBucket, swap } from './watched-bucket.js';

/** Remembers, for a time, what operations on the catalog decided to do, so that a retry does the same and no more. */
export class Decisions {
  private readonly connection: Connection;
  private readonly bucket: KV;

  private constructor(connection: Connection, bucket: KV) {
    this.connection = connection;
    this.bucket = bucket;
  }

  static async open(connection: Connection, keepMs: number): Promise<Decisions> {
    return new Decisions(connection, await openBucket(connection, 'shoal-decisions', { ttl: keepMs }));
  }

  /** The first decision made under this id. */
  async once<T>(operation: string, decide: () => Promise<T>): Promise<T> {
    for (;;) {
      const known = await this.connection.persist('read a decision', () => this.bucket.get(operation));
      if (known) return unseal<T>('catalog entry', known.value, `decision ${operation}`);
      const decision = await decide();
      const stored = await this.connection.persist('keep a decision', () => swap(this.bucket, operation, decision, 0));
      if (stored !== undefined) return decision;
    }
  }
}
