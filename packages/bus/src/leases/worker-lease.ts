import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { newId } from '../catalog/catalog.js';
import type { Connection } from '../connection.js';
import { LEASE_MS, LeaseBucket } from './lease-bucket.js';

const RENEW_MS = 500;
const RETRY_MS = 100;

/**
 * A worker's right to serve reads from replicated shards. It runs for LEASE_MS from when the last successful renewal
 * was sent, by the worker's own clock. A session lasts as long as nobody else has changed the key, and never returns.
 */
export class WorkerLease extends EventEmitter<{ session: [] }> {
  /** Undefined until the first renewal, and between two sessions. */
  session: string | undefined;
  private readonly bucket: LeaseBucket;
  private readonly worker: string;
  private readonly stopping: AbortController = new AbortController();
  private validUntil: number = 0;

  constructor(connection: Connection, worker: string) {
    super();
    this.setMaxListeners(0);
    this.bucket = new LeaseBucket(connection);
    this.worker = worker;
    void this.keepRenewing();
  }

  covers(session: string): boolean {
    return session === this.session && performance.now() < this.validUntil;
  }

  /** Ends the session at once, so that writes need not wait for it to run out. */
  async giveUp(): Promise<void> {
    this.stopping.abort();
    this.session = undefined;
    const revoke = async (): Promise<unknown> =>
      this.bucket.swap(this.worker, null, (await this.bucket.read(this.worker)).revision);
    await revoke().catch(() => {});
  }

  private async keepRenewing(): Promise<void> {
    const { signal } = this.stopping;
    let revision: number | undefined;
    let candidate = newId();
    while (!signal.aborted) {
      try {
        if (revision === undefined) {
          const entry = await this.bucket.read(this.worker);
          // Others take a new session in the key as proof that the old one serves nothing, so it ends first.
          if (entry.session !== candidate) [this.session, candidate] = [undefined, newId()];
          revision = entry.revision;
        }
        const sentAt = performance.now();
        revision = await this.bucket.swap(this.worker, candidate, revision);
        if (revision !== undefined && !signal.aborted) this.renewed(candidate, sentAt);
      } catch {
        revision = undefined;
      }
      await sleep(revision === undefined ? RETRY_MS : RENEW_MS, undefined, { signal }).catch(() => {});
    }
  }

  private renewed(session: string, sentAt: number): void {
    this.validUntil = sentAt + LEASE_MS;
    if (this.session === session) return;
    this.session = session;
    this.emit('session');
  }
}
