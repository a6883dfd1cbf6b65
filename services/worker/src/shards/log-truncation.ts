import type { ShardLog, WorkerClient } from '@shoal/bus';
import type { Member } from '@shoal/core';

const AFTER_BYTES = 32 * 1024 * 1024;
const AFTER_MS = 3000;
const ASK_MS = 2000;
/** The log is kept for a copy that is away, to spare it a snapshot, until either of these is passed. */
const ABSENT_MS = 60_000;
const ABSENT_BYTES = 256 * 1024 * 1024;

export interface TruncatedShard {
  readonly id: string;
  readonly position: number;
  readonly members: Member[];
  readonly placement: string[];
  /** Whether this copy is the one that does the shard's chores. */
  readonly leads: boolean;
}

/** Cuts a shard's log behind what its copies have on disk, so that the log's disk comes back after a burst. */
export class LogTruncation {
  private readonly log: ShardLog;
  private readonly peers: WorkerClient;
  private readonly shard: TruncatedShard;
  private bytes: number = 0;
  private absence: { since: number; bytes: number } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private stopped: boolean = false;

  constructor(log: ShardLog, peers: WorkerClient, shard: TruncatedShard) {
    this.log = log;
    this.peers = peers;
    this.shard = shard;
  }

  applied(bytes: number): void {
    this.bytes += bytes;
    if (this.absence) this.absence.bytes += bytes;
    if (this.bytes >= AFTER_BYTES) this.run();
    else if (!this.stopped) this.timer ??= setTimeout(() => this.run(), AFTER_MS).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private run(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.bytes = 0;
    if (!this.shard.leads) return;
    void this.truncate()
      .catch(() => false)
      .then((complete) => complete || this.applied(0));
  }

  /** False when some of what this copy has applied is still in the log. */
  private async truncate(): Promise<boolean> {
    const { id, position, members, placement } = this.shard;
    const inSync = members.map(({ worker }) => worker);
    const workers = [...new Set([...inSync, ...placement])];
    const answers = await Promise.all(
      workers.map((worker) => this.peers.call(worker, 'doneWithLog', { shard: id }, ASK_MS).catch(() => undefined)),
    );
    if (workers.some((worker, index) => inSync.includes(worker) && typeof answers[index] !== 'number')) return false;

    this.absence = answers.includes(undefined) ? (this.absence ?? { since: performance.now(), bytes: 0 }) : undefined;
    if (this.absence && performance.now() - this.absence.since < ABSENT_MS && this.absence.bytes < ABSENT_BYTES)
      return false;
    const done = Math.min(position, ...answers.map((answer) => answer ?? Infinity));
    if (done > 0 && !this.stopped) await this.log.truncate(done);
    return done === position;
  }
}
