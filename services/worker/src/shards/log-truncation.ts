import type { ShardLog } from '@shoal/bus';

const AFTER_BYTES = 32 * 1024 * 1024;
const AFTER_MS = 5000;

/** Cuts a shard's log behind what is on disk in the shard, so that the log's disk comes back after a burst. */
export class LogTruncation {
  private readonly log: ShardLog;
  private position: number = 0;
  private bytes: number = 0;
  private timer: NodeJS.Timeout | undefined;
  private stopped: boolean = false;

  constructor(log: ShardLog) {
    this.log = log;
  }

  applied(position: number, bytes: number): void {
    this.position = position;
    this.bytes += bytes;
    if (this.bytes >= AFTER_BYTES) this.truncate();
    else if (!this.stopped) this.timer ??= setTimeout(() => this.truncate(), AFTER_MS).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private truncate(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.bytes = 0;
    this.log.truncate(this.position).catch(() => this.applied(this.position, 0));
  }
}
