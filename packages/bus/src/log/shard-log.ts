import { ShoalError } from '@shoal/core';
import { DiscardPolicy, RetentionPolicy, StorageType, nanos } from 'nats';
import { JETSTREAM_ERRORS, electing, jetStreamError, type Connection } from '../connection.js';

/** The positions of the oldest and the newest record. In an empty log `first` is `last` + 1. */
export interface LogExtent {
  first: number;
  last: number;
}

/** A shard's log: one JetStream stream, whose sequence numbers are the log's positions. */
export class ShardLog {
  readonly connection: Connection;
  readonly stream: string;
  readonly subject: string;
  private readonly inMemory: boolean;

  /** A log that is opened `inMemory` is never synced, and ends with NATS. */
  constructor(connection: Connection, shard: string, inMemory: boolean = false) {
    this.inMemory = inMemory;
    this.connection = connection;
    this.stream = `shoal-log-${shard}`;
    this.subject = `shoal.log.${shard}`;
  }

  /**
   * Makes sure that the log exists and goes on after `applied`. A log that NATS has lost, or lost the end of, would
   * number new records as ones that the copy has seen. A shard's only copy begins it again; one of several cannot,
   * since another may be ahead.
   */
  async open(applied: number, alone: boolean): Promise<LogExtent> {
    const extent = await this.extent();
    if (extent && extent.last >= applied) return extent;
    if (applied > 0 && !alone) {
      throw new ShoalError(
        this.inMemory ? 'behind' : 'unavailable',
        `NATS has lost records of ${this.stream}: it ends before position ${applied}`,
      );
    }
    if (extent) await this.remove();
    await this.connection.persist(`create ${this.stream}`, () =>
      this.connection.streams.streams.add({
        name: this.stream,
        subjects: [this.subject],
        storage: this.inMemory ? StorageType.Memory : StorageType.File,
        retention: RetentionPolicy.Limits,
        discard: DiscardPolicy.New,
        duplicate_window: nanos(60_000),
        first_seq: applied + 1,
        num_replicas: this.connection.copies,
      }),
    );
    return { first: applied + 1, last: applied };
  }

  /** Undefined when there is no such log. */
  extent(): Promise<LogExtent | undefined> {
    return this.ifPresent('describe', async (streams) => {
      const { state, cluster } = await streams.info(this.stream);
      // During an election any copy of the stream answers, however far behind it is.
      if (this.connection.copies > 1 && !cluster?.leader) throw electing();
      return { first: Math.max(state.first_seq, 1), last: state.last_seq };
    });
  }

  /** Drops the records up to and including `position`. */
  async truncate(position: number): Promise<void> {
    await this.ifPresent('truncate', (streams) => streams.purge(this.stream, { seq: position + 1 }));
  }

  async remove(): Promise<void> {
    await this.ifPresent('remove', (streams) => streams.delete(this.stream));
  }

  private ifPresent<T>(
    verb: string,
    call: (streams: Connection['streams']['streams']) => Promise<T>,
  ): Promise<T | undefined> {
    return this.connection.persist(`${verb} ${this.stream}`, () =>
      call(this.connection.streams.streams).catch((error: unknown) => {
        if (jetStreamError(error) === JETSTREAM_ERRORS.streamNotFound) return undefined;
        throw error;
      }),
    );
  }
}
