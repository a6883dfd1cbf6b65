import { newId } from '../catalog/catalog.js';
import type { Connection } from '../connection.js';
import { LeaseBucket } from './lease-bucket.js';

/** A holder that has not renewed for this long is replaced. It stops by itself a little earlier. */
const SILENT_MS = 4000;
const HELD_MS = 3000;

/**
 * Work that one coordinator at a time should do. It only avoids doing things twice: a holder that is paused may go on
 * for a moment after another has begun, so the work must bear being repeated.
 */
export class Duty {
  private readonly bucket: LeaseBucket;
  private readonly key: string;
  private readonly holder: string = newId();
  private heldUntil: number = 0;
  private seen: { revision: number; at: number } | undefined;

  constructor(connection: Connection, name: string) {
    this.bucket = new LeaseBucket(connection);
    this.key = `duty.${name}`;
  }

  get held(): boolean {
    return performance.now() < this.heldUntil;
  }

  /** Renews it, or takes it if it is free. Call at least once a second for as long as it is wanted. */
  async claim(): Promise<void> {
    const { revision, session } = await this.bucket.read(this.key);
    const at = performance.now();
    if (this.seen?.revision !== revision) this.seen = { revision, at };
    if (session && session !== this.holder && at - this.seen.at < SILENT_MS) {
      this.heldUntil = 0;
    } else if ((await this.bucket.swap(this.key, this.holder, revision)) !== undefined) {
      this.heldUntil = at + HELD_MS;
    }
  }

  /** Lets another take it at once. */
  async release(): Promise<void> {
    if (!this.held) return;
    this.heldUntil = 0;
    const { revision, session } = await this.bucket.read(this.key);
    if (session === this.holder) await this.bucket.swap(this.key, null, revision);
  }
}
