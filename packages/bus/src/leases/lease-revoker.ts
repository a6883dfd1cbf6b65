import type { Connection } from '../connection.js';
import { LEASE_MS, LeaseBucket } from './lease-bucket.js';

/** Clocks are never compared, but they may run at slightly different rates. */
const DRIFT = 1.02;

/** Ends the leases of workers that have stopped renewing them. */
export class LeaseRevoker {
  private readonly bucket: LeaseBucket;
  /** By worker, the state of its key and when this process first saw it. */
  private readonly seen: Map<string, { state: string; since: number }> = new Map();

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
    const state = `${entry.revision} ${entry.session}`;
    const before = this.seen.get(worker);
    if (before?.state !== state) this.seen.set(worker, { state, since: performance.now() });
    if (before?.state !== state || performance.now() - before.since < LEASE_MS * DRIFT) return false;
    return (await this.bucket.swap(worker, null, entry.revision)) !== undefined;
  }
}
