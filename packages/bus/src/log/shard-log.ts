import { DiscardPolicy, RetentionPolicy, StorageType, nanos, type StreamState } from 'nats';
import { JETSTREAM_ERRORS, jetStreamError, type Connection } from '../connection.js';

/** A shard's log: one JetStream stream, whose sequence numbers are the log's positions. */
export class ShardLog {
  readonly connection: Connection;
  readonly stream: string;
  readonly subject: string;

  constructor(connection: Connection, shard: string) {
    this.connection = connection;
    this.stream = `shoal-log-${shard}`;
    this.subject = `shoal.log.${shard}`;
  }

  /**
   * Makes sure that the log exists and goes on after `applied`. A log that NATS has lost, or lost the end of, would
   * number new records as ones that the shard has seen, so it is begun again from there.
   */
  async open(applied: number): Promise<void> {
    const state = await this.state();
    if (state && state.last_seq >= applied) return;
    if (state) await this.remove();
    await this.connection.persist(`create ${this.stream}`, () =>
      this.connection.streams.streams.add({
        name: this.stream,
        subjects: [this.subject],
        storage: StorageType.File,
        retention: RetentionPolicy.Limits,
        discard: DiscardPolicy.New,
        duplicate_window: nanos(60_000),
        first_seq: applied + 1,
      }),
    );
  }

  /** Drops the records up to and including `position`. */
  async truncate(position: number): Promise<void> {
    await this.ifPresent('truncate', (streams) => streams.purge(this.stream, { seq: position + 1 }));
  }

  async remove(): Promise<void> {
    await this.ifPresent('remove', (streams) => streams.delete(this.stream));
  }

  private async state(): Promise<StreamState | undefined> {
    return (await this.ifPresent('describe', (streams) => streams.info(this.stream)))?.state;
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
