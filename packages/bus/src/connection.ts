import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalError, messageOf, type NatsAddress } from '@shoal/core';
import { Events, NatsError, connect } from 'nats';
import type { JetStreamClient, JetStreamManager, NatsConnection } from 'nats';

const ATTEMPT_MS = 3000;
/** Longer than a JetStream election, which stalls writes for up to 8 s. */
const PATIENCE_MS = 20_000;

/** Messages are cut to this size. NATS takes 1 MiB by default. */
export const MESSAGE_BYTES = 512 * 1024;

/** A process's one connection to NATS. It waits for a server, and reconnects for as long as it is open. */
export class Connection extends EventEmitter<{ down: []; up: [] }> {
  readonly nats: NatsConnection;
  readonly jetStream: JetStreamClient;
  readonly streams: JetStreamManager;
  connected: boolean = true;

  private constructor(nats: NatsConnection, streams: JetStreamManager) {
    super();
    // Each shard's follower listens.
    this.setMaxListeners(0);
    this.nats = nats;
    this.jetStream = nats.jetstream({ timeout: ATTEMPT_MS });
    this.streams = streams;
    void this.watch();
  }

  static async open(address: NatsAddress, name: string): Promise<Connection> {
    const nats = await connect({
      servers: address.servers,
      user: address.user,
      pass: address.password,
      name,
      waitOnFirstConnect: true,
      maxReconnectAttempts: -1,
      reconnectTimeWait: 100,
      reconnectJitter: 50,
      noAsyncTraces: true,
    });
    return new Connection(nats, await nats.jetstreamManager({ checkAPI: false, timeout: ATTEMPT_MS }));
  }

  /** Repeats a JetStream call that is safe to repeat, until it is answered. `what` completes "NATS could not". */
  async persist<T>(what: string, call: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + PATIENCE_MS;
    for (let pause = 10; ; pause = Math.min(2 * pause, 250)) {
      try {
        return await call();
      } catch (error) {
        if (!(error instanceof NatsError)) throw error;
        if (!isPassing(error) || this.nats.isClosed() || performance.now() > deadline) {
          throw new ShoalError('unavailable', `NATS could not ${what}: ${describe(error)}`, { cause: error });
        }
      }
      await sleep(pause);
    }
  }

  async close(): Promise<void> {
    // Replies that are still buffered should reach their callers.
    if (this.connected) await Promise.race([this.nats.flush(), sleep(1000, undefined, { ref: false })]).catch(() => {});
    await this.nats.close();
  }

  private async watch(): Promise<void> {
    for await (const { type } of this.nats.status()) {
      if (type !== Events.Disconnect && type !== Events.Reconnect) continue;
      this.connected = type === Events.Reconnect;
      this.emit(this.connected ? 'up' : 'down');
    }
  }
}

/** JetStream's own error numbers. */
export const JETSTREAM_ERRORS = { temporarilyUnavailable: 10008, streamNotFound: 10059, wrongLastSequence: 10071 };

export function jetStreamError(error: unknown): number | undefined {
  return error instanceof NatsError ? error.api_error?.err_code : undefined;
}

export function isNoResponders(error: unknown): boolean {
  return error instanceof NatsError && error.code === '503' && !error.api_error;
}

function isPassing(error: NatsError): boolean {
  if (error.api_error) return jetStreamError(error) === JETSTREAM_ERRORS.temporarilyUnavailable;
  return ['503', 'TIMEOUT', 'DISCONNECT'].includes(error.code);
}

function describe(error: NatsError): string {
  return isNoResponders(error) ? 'JetStream does not answer' : messageOf(error);
}
