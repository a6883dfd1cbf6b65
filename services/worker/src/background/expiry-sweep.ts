import type { HostedShard } from '../shards/hosted-shard.js';

/** In one log record, which other writes wait behind. */
const AT_ONCE = 2000;

/**
 * Deletes a shard's expired documents through its log, from the copy that leads. Reads leave them out without it, so it
 * only gives their space back, and tells the change feed.
 */
export class ExpirySweep {
  private readonly shard: HostedShard;
  private readonly rememberMs: number;
  private readonly failed: (error: unknown) => void;
  private running: boolean = false;

  constructor(shard: HostedShard, rememberMs: number, failed: (error: unknown) => void) {
    this.shard = shard;
    this.rememberMs = rememberMs;
    this.failed = failed;
  }

  wake(): void {
    if (this.running || !this.isWanted()) return;
    this.running = true;
    void this.sweep()
      .catch((error: unknown) => this.isWanted() && this.failed(error))
      .finally(() => (this.running = false));
  }

  private isWanted(): boolean {
    const { closed, stalled, progress, leads } = this.shard;
    return progress.expiring > 0 && progress.phase === 'open' && leads && !closed && !stalled;
  }

  private async sweep(): Promise<void> {
    const { shard, rememberMs } = this;
    for (let more = true; more && this.isWanted();) {
      const serials = await shard.lane.search.call('expired', shard.id, Date.now(), AT_ONCE);
      if (serials.length > 0) await shard.submit({ kind: 'expire', serials, rememberMs, audience: shard.audience });
      more = serials.length === AT_ONCE;
    }
  }
}
