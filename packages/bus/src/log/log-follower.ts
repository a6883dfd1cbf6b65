import { setTimeout as sleep } from 'node:timers/promises';
import type { LogRecord } from '@shoal/core';
import { AckPolicy, DeliverPolicy, nanos, type Consumer, type ConsumerMessages } from 'nats';
import type { ShardLog } from './shard-log.js';

/** Records asked for at once. At most twice as many wait in memory. */
const BATCH = 32;
const RETRY_MS = 500;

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

  constructor(log: ShardLog, applied: number, reader: LogReader) {
    this.log = log;
    this.reader = reader;
    this.applied = applied;
    this.following = this.follow();
  }

  /** For when a record is known to be in the log and does not come: the consumer may be on a server that has gone. */
  restart(): void {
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
    const restart = (): void => this.restart();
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
    try {
      let received: number | undefined;
      while (!interrupted) {
        messages = await consumer.fetch({ max_messages: BATCH, expires: 20_000, idle_heartbeat: 2000 });
        if (interrupted) messages.stop();
        for await (const { seq, data } of messages) {
          // A gap at the very start is in the log itself, and the reader must hear of it.
          if (received !== undefined && seq !== received + 1) return;
          waiting.push({ position: (received = seq), bytes: data });
          applying ??= applyWaiting();
        }
        if (waiting.length >= BATCH) await applying;
      }
    } finally {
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
