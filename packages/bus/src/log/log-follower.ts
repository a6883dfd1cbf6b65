import { setTimeout as sleep } from 'node:timers/promises';
import type { LogRecord } from '@shoal/core';
import { AckPolicy, DeliverPolicy, nanos, type Consumer, type ConsumerMessages } from 'nats';
import { MESSAGE_BYTES } from '../connection.js';
import type { ShardLog } from './shard-log.js';

/** Records of a backlog that are asked for at once. At most twice as many wait in memory. */
const BATCH = 16;
/** A request for records costs as much as a small one's delivery. After a small one, this many are asked for at once. */
const AHEAD = 4;
const RETRY_MS = 500;
/** A consumer is given this long before a nudge replaces it, and twice as long each time until a record comes. */
const FIRST_NUDGE_MS = 1500;

export interface LogReader {
  /** Called before each attempt to follow. It throws if the log cannot take the reader on from `applied`. */
  prepare(applied: number): Promise<void>;
  /** Takes the records that have gathered while it worked on the last ones. Resolves when they are on disk. */
  apply(records: LogRecord[]): Promise<void>;
  /** Following starts again by itself, after the last record that was applied. */
  failed(error: unknown): void;
}

/** Feeds a shard's log to a reader, in order, through any number of failures. The reader's position is the only one. */
export class LogFollower {
  private readonly log: ShardLog;
  private readonly reader: LogReader;
  private readonly stopping: AbortController = new AbortController();
  private readonly following: Promise<void>;
  private applied: number;
  private interrupt: () => void = () => {};
  /** When the request for records that is open now was sent, or last answered. */
  private askedAt: number = Infinity;
  private nudgeMs: number = FIRST_NUDGE_MS;

  constructor(log: ShardLog, applied: number, reader: LogReader) {
    this.log = log;
    this.reader = reader;
    this.applied = applied;
    this.following = this.follow();
  }

  /** For when a record is known to be in the log and does not come: the consumer may be on a server that has gone. */
  nudge(): void {
    if (performance.now() - this.askedAt < this.nudgeMs) return;
    this.nudgeMs *= 2;
    this.interrupt();
  }

  /** Resolves when the reader has finished what it was given. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.interrupt();
    await this.following;
  }

  private async follow(): Promise<void> {
    const { signal } = this.stopping;
    // A consumer lives in the server's memory, and is gone after a restart.
    const restart = (): void => this.interrupt();
    this.log.connection.on('down', restart);
    while (!signal.aborted) {
      try {
        if (this.log.connection.connected) await this.consume();
        else await sleep(50);
      } catch (error) {
        if (!signal.aborted) this.reader.failed(error);
        await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
      }
    }
    this.log.connection.off('down', restart);
  }

  /** Runs one consumer until it is interrupted, or skips a record. */
  private async consume(): Promise<void> {
    let interrupted = false;
    let messages: ConsumerMessages | undefined;
    let failure: { error: unknown } | undefined;
    this.interrupt = () => {
      interrupted = true;
      messages?.stop();
    };

    const waiting: LogRecord[] = [];
    let applying: Promise<void> | undefined;
    const applyWaiting = async (): Promise<void> => {
      try {
        // Records that came in one read from the socket share a transaction.
        await new Promise(setImmediate);
        while (waiting.length > 0 && !interrupted) {
          const records = waiting.splice(0);
          await this.reader.apply(records);
          this.applied = records[records.length - 1].position;
        }
      } catch (error) {
        failure = { error };
        this.interrupt();
      }
      applying = undefined;
    };

    const consumer = await this.createConsumer();
    let received: number | undefined;
    let backlog = 0;
    let ahead = 1;
    const fetch = async (count: number, expires: number): Promise<void> => {
      [backlog, ahead] = [0, 1];
      messages = await consumer.fetch({ max_messages: count, expires, idle_heartbeat: 2000 });
      this.askedAt = performance.now();
      if (interrupted) messages.stop();
      for await (const { seq, data, info } of messages) {
        // A gap at the very start is in the log itself, and the reader must hear of it.
        if (received !== undefined && seq !== received + 1) return this.interrupt();
        waiting.push({ position: (received = seq), bytes: data });
        [backlog, ahead] = [info.pending, AHEAD * data.length <= MESSAGE_BYTES ? AHEAD : 1];
        [this.askedAt, this.nudgeMs] = [performance.now(), FIRST_NUDGE_MS];
        applying ??= applyWaiting();
      }
    };

    try {
      while (!interrupted) {
        await (backlog > ahead
          ? this.log.connection.inTurn(() => fetch(Math.min(backlog, BATCH), 5000))
          : fetch(ahead, 20_000));
        this.askedAt = Infinity;
        if (waiting.length >= BATCH) await applying;
      }
    } finally {
      this.askedAt = Infinity;
      await applying;
      if (this.log.connection.connected) consumer.delete().catch(() => {});
    }
    if (failure) throw failure.error;
  }

  private async createConsumer(): Promise<Consumer> {
    const { connection, stream } = this.log;
    await this.reader.prepare(this.applied);
    const { name } = await connection.streams.consumers.add(stream, {
      deliver_policy: DeliverPolicy.StartSequence,
      opt_start_seq: this.applied + 1,
      ack_policy: AckPolicy.None,
      inactive_threshold: nanos(60_000),
      mem_storage: true,
      num_replicas: 1,
    });
    return connection.jetStream.consumers.get(stream, name);
  }
}
