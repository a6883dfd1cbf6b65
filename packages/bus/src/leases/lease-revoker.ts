import type { Connection } from '../connection.js';
import { LEASE_MS, LeaseBucket } from './lease-bucket.js';

/** Clocks are never compared, but they may run at slightly different rates. */
const DRIFT = 1.02;
const FORGET_MS = 6 * LEASE_MS;

/** Ends the leases of workers that have stopped renewing them. */
export class LeaseRevoker {
  private readonly bucket: LeaseBucket;
  /** When this process first saw each state of a key. */
  private readonly seen: Map<string, number> = new Map();

  constructor(connection: Connection) {
    this.bucket = new LeaseBucket(connection);
  }

  /** True when the session is over for good. It never waits: call again, and it is once a whole lease has passed. */
  async revoke(worker: string, session: string): Promise<boolean> {
    const entry = await this.bucket.read(worker);
    if (entry.session !== undefined && entry.session !== session) {
      // Writing the same value back proves that it was not an old one.
      return (await this.bucket.swap(worker, entry.session, entry.revision)) !== undefined;
    }
    // A key that NATS has lost looks the same each time, so the session that is waited out is part of the state.
    const state = `${session} ${entry.revision} ${entry.session}`;
    const now = performance.now();
    for (const [old, since] of this.seen) if (now - since > FORGET_MS) this.seen.delete(old);
    const since = this.seen.get(state) ?? now;
    this.seen.set(state, since);
    if (now - since < LEASE_MS * DRIFT) return false;
    return (await this.bucket.swap(worker, null, entry.revision)) !== undefined;
  }
}
