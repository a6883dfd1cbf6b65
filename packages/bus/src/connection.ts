import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalError, messageOf, type Logger, type NatsAddress } from '@shoal/core';
import { Events, NatsError, connect, credsAuthenticator } from 'nats';
import type { ConnectionOptions, JetStreamClient, JetStreamManager, NatsConnection } from 'nats';

const OLDEST_SERVER = '2.10.23';
const ATTEMPT_MS = 3000;
const BULK_AT_ONCE = 3;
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
  /** By `performance.now()`, when it was last lost or regained. */
  changedAt: number = -Infinity;
  private readonly clustered: boolean;
  private readonly turns: (() => void)[] = [];
  private bulkRequests: number = 0;

  private constructor(nats: NatsConnection, streams: JetStreamManager) {
    super();
    // Each shard's follower listens.
    this.setMaxListeners(0);
    this.nats = nats;
    this.jetStream = nats.jetstream({ timeout: ATTEMPT_MS });
    this.streams = streams;
    this.clustered = Boolean(nats.info?.cluster);
    void this.watch();
  }

  /** Resolves when JetStream answers. What waiting cannot mend, such as a wrong password, is thrown. */
  static async open(address: NatsAddress, name: string, logger: Logger): Promise<Connection> {
    let told: string | undefined;
    for (; ; await sleep(250)) {
      let nats: NatsConnection | undefined;
      try {
        nats = await connect(optionsFor(address, name));
        checkVersion(nats.info?.version ?? '');
        const streams = await nats.jetstreamManager({ timeout: ATTEMPT_MS });
        return new Connection(nats, streams);
      } catch (error) {
        await nats?.close();
        const servers = `NATS at ${address.servers.join(', ')}`;
        const reason = nats ? 'its JetStream is not enabled, or has no leader yet' : messageOf(error);
        if (!isWorthWaitingFor(error, nats !== undefined)) {
          throw new ShoalError('unavailable', `cannot use ${servers}: ${messageOf(error)}`, { cause: error });
        }
        if (told !== reason) logger.info(`waiting for ${servers}: ${(told = reason)}`);
      }
    }
  }

  /** How many copies JetStream should keep of a stream. */
  get copies(): number {
    return this.clustered ? 3 : 1;
  }

  /** Repeats a JetStream call that is safe to repeat, until it is answered. `what` completes "NATS could not". */
  async persist<T>(what: string, call: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + PATIENCE_MS;
    for (let pause = 10; ; pause = Math.min(2 * pause, 250)) {
      try {
        return await call();
      } catch (error) {
        if (!(error instanceof NatsError)) throw error;
        if (isDiskFull(error)) throw new ShoalError('diskFull', `NATS could not ${what}: ${describe(error)}`);
        if (!isPassing(error) || this.nats.isClosed() || performance.now() > deadline) {
          throw new ShoalError('unavailable', `NATS could not ${what}: ${describe(error)}`, { cause: error });
        }
      }
      await sleep(pause);
    }
  }

  /** Runs a request for many megabytes when few others are open. NATS drops a connection that is 64 MB behind. */
  async inTurn<T>(request: () => Promise<T>): Promise<T> {
    if (++this.bulkRequests > BULK_AT_ONCE) await new Promise<void>((resolve) => this.turns.push(resolve));
    try {
      return await request();
    } finally {
      this.bulkRequests--;
      this.turns.shift()?.();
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
      this.changedAt = performance.now();
      this.emit(this.connected ? 'up' : 'down');
    }
  }
}

function optionsFor(
  { servers, user, password, token, credentials, tls }: NatsAddress,
  name: string,
): ConnectionOptions & { pendingLimit: number } {
  return {
    servers,
    user,
    pass: password,
    token,
    authenticator: credentials === undefined ? undefined : credsAuthenticator(Buffer.from(credentials)),
    tls,
    name,
    timeout: ATTEMPT_MS,
    maxReconnectAttempts: -1,
    ignoreAuthErrorAbort: true,
    reconnectTimeWait: 100,
    reconnectJitter: 50,
    reconnectJitterTLS: 50,
    // A server that hangs, or is cut off, is left for another well inside a lease.
    pingInterval: 1000,
    maxPingOut: 3,
    noAsyncTraces: true,
    // Bytes that may gather for one write to the socket. The default cuts a group of search replies into several.
    pendingLimit: MESSAGE_BYTES,
  };
}

function checkVersion(version: string): void {
  if (version.localeCompare(OLDEST_SERVER, 'en', { numeric: true }) >= 0) return;
  throw new ShoalError('invalid', `it is version ${version}, and Shoal needs ${OLDEST_SERVER} or later`);
}

function isWorthWaitingFor(error: unknown, connected: boolean): boolean {
  if (connected) return error instanceof NatsError;
  const { code = '' } = error as { code?: string };
  return /^(CONNECTION_REFUSED|TIMEOUT|DISCONNECT|ECONN|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|ETIMEDOUT)/.test(code);
}

/** JetStream's own error numbers. */
export const JETSTREAM_ERRORS = { streamNotFound: 10059, wrongLastSequence: 10071 };
/** No peers to place a stream on, no leader, JetStream off, a stream offline, a duplicate or a swap still in progress. */
const PASSING = [10005, 10008, 10009, 10039, 10076, 10118, 10158, 10164];
/** No resources, no storage, or a store that failed. */
const FULL = [10023, 10047, 10077];

/** For an answer that came while JetStream had no leader. `persist` asks again. */
export function electing(): NatsError {
  return new NatsError('JetStream is electing a leader', 'TIMEOUT');
}

function isDiskFull(error: NatsError): boolean {
  return FULL.includes(jetStreamError(error) ?? 0) && /space|insufficient|quota/i.test(error.message);
}

export function jetStreamError(error: unknown): number | undefined {
  return error instanceof NatsError ? error.api_error?.err_code : undefined;
}

export function isNoResponders(error: unknown): boolean {
  return error instanceof NatsError && error.code === '503' && !error.api_error;
}

function isPassing(error: NatsError): boolean {
  // After its last stream is deleted, a server removes an account's folder in the background, even under a new stream.
  if (error.message.includes('error creating store for stream')) return true;
  if (error.api_error) return PASSING.includes(error.api_error.err_code ?? 0);
  return ['503', 'TIMEOUT', 'DISCONNECT'].includes(error.code);
}

function describe(error: NatsError): string {
  const silent = isNoResponders(error) || error.code === 'TIMEOUT';
  return silent
    ? 'JetStream does not answer. It may have no leader, or no room on its disk: see its log'
    : messageOf(error);
}
