import { randomUUID } from 'node:crypto';
import { encode, seal, type Change, type LogEntry } from '@shoal/core';
import { MESSAGE_BYTES, isNoResponders } from '../connection.js';
import type { ShardLog } from './shard-log.js';

/** What an entry adds to its bytes. */
const ENTRY_OVERHEAD = 128;

export interface Operation {
  /** A shard applies each id once. */
  id: string;
  /** For how long it remembers that. */
  keepMs: number;
  change: Change;
}

interface Queued {
  entry: LogEntry;
  resolve(position: number): void;
  reject(error: unknown): void;
}

/**
 * Appends to one shard's log, in the order of the calls. One record is in flight at a time, and what arrives meanwhile
 * goes together in the next: a synced log takes few messages a second, but large ones.
 */
export class LogAppender {
  private readonly log: ShardLog;
  private readonly whenMissing: (missingMs: number) => Promise<void>;
  private readonly queue: Queued[] = [];
  private sending: boolean = false;

  /** `whenMissing` is called when no stream takes a record. It throws if there will never be one. */
  constructor(log: ShardLog, whenMissing: (missingMs: number) => Promise<void>) {
    this.log = log;
    this.whenMissing = whenMissing;
  }

  /** Resolves to the position that completes the operation, once that is on disk. */
  async append({ id, keepMs, change }: Operation): Promise<number> {
    const whole = encode(change);
    const time = Date.now();
    const parts = Math.ceil(whole.length / MESSAGE_BYTES);
    const positions = Array.from({ length: parts }, (_, part) => {
      const bytes = whole.subarray(part * MESSAGE_BYTES, (part + 1) * MESSAGE_BYTES);
      const entry = { operation: id, time, keepUntil: time + keepMs, part, parts, bytes };
      return new Promise<number>((resolve, reject) => this.queue.push({ entry, resolve, reject }));
    });
    if (!this.sending) void this.sendAll();
    return Math.max(...(await Promise.all(positions)));
  }

  private async sendAll(): Promise<void> {
    this.sending = true;
    while (this.queue.length > 0) {
      const group = this.queue.splice(0, this.countThatFits());
      try {
        const position = await this.publish(seal('log record', group.map(entryOf)));
        for (const queued of group) queued.resolve(position);
      } catch (error) {
        // Those behind it have waited as long, and must not overtake it.
        for (const queued of [...group, ...this.queue.splice(0)]) queued.reject(error);
      }
    }
    this.sending = false;
  }

  private countThatFits(): number {
    let bytes = 0;
    const past = this.queue.findIndex(({ entry }) => (bytes += entry.bytes.length + ENTRY_OVERHEAD) > MESSAGE_BYTES);
    return past < 0 ? this.queue.length : Math.max(past, 1);
  }

  private publish(record: Uint8Array): Promise<number> {
    const { connection, subject, stream } = this.log;
    const msgID = randomUUID();
    const startedAt = performance.now();
    return connection.persist(`append to ${stream}`, async () => {
      try {
        return (await connection.jetStream.publish(subject, record, { msgID })).seq;
      } catch (error) {
        if (isNoResponders(error)) await this.whenMissing(performance.now() - startedAt);
        throw error;
      }
    });
  }
}

function entryOf({ entry }: Queued): LogEntry {
  return entry;
}
