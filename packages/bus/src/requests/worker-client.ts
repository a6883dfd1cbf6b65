import { ShoalError, decode, encode, unwrap, type Settled } from '@shoal/core';
import { createInbox, type Msg } from 'nats';
import type { Connection } from '../connection.js';
import { Outbox } from './outbox.js';
import { workerSubject, type Answer, type Method, type ReplyOf, type RequestOf } from './protocol.js';

const SWEEP_MS = 250;
const PROBE_MS = 2000;

/** No answer came from a worker, as opposed to an answer that is an error. */
export class WorkerSilent extends ShoalError {
  readonly worker: string;

  constructor(worker: string, reason: string) {
    super('unavailable', reason);
    this.worker = worker;
  }
}

interface Waiter {
  worker: string;
  sentAt: number;
  deadline: number;
  resolve(bytes: Uint8Array): void;
  reject(error: Error): void;
}

/**
 * Sends requests to workers. NATS does not say when the receiver of a request dies, so a request that is slow makes
 * the client ask its worker whether it has been listening all along. A dead worker fails a call in well under a second.
 */
export class WorkerClient {
  private readonly connection: Connection;
  private readonly outbox: Outbox;
  private readonly inbox: string = createInbox();
  private readonly waiters: Map<number, Waiter> = new Map();
  private readonly probing: Set<string> = new Set();
  private readonly sweeper: NodeJS.Timeout = setInterval(() => this.sweep(), SWEEP_MS).unref();
  private lastRequest: number = 0;

  constructor(connection: Connection) {
    this.connection = connection;
    this.outbox = new Outbox(connection);
    connection.nats.subscribe(`${this.inbox}.*`, { callback: (error, message) => error ?? this.receive(message) });
    connection.on('down', () => this.abandon(() => true, 'NATS is not connected'));
  }

  /** Rejects with WorkerSilent, or with the worker's own error. `requestId` is for the worker's log. */
  async call<M extends Method>(
    worker: string,
    method: M,
    request: RequestOf<M>,
    timeoutMs: number,
    requestId?: string,
  ): Promise<ReplyOf<M>> {
    const answer = decode<Answer<ReplyOf<M>>>(await this.send(worker, encode([method, request, requestId]), timeoutMs));
    if (!('transfer' in answer)) return unwrap(answer);
    const pieces: Uint8Array[] = [];
    for (let index = 0; index < answer.pieces; index++) {
      pieces.push(await this.call(worker, 'piece', { transfer: answer.transfer, index }, timeoutMs));
    }
    return unwrap(decode<Settled<ReplyOf<M>>>(Buffer.concat(pieces)));
  }

  /** Sends a request whose loss does no harm, and asks for no answer. */
  tell<M extends Method>(worker: string, method: M, request: RequestOf<M>): void {
    if (this.connection.connected) this.outbox.publish(workerSubject(worker), encode([method, request]));
  }

  close(): void {
    clearInterval(this.sweeper);
    this.outbox.flush();
    this.abandon(() => true, 'the server is stopping');
  }

  private send(worker: string, bytes: Uint8Array, timeoutMs: number): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      if (!this.connection.connected || this.connection.nats.isClosed())
        throw new WorkerSilent(worker, 'NATS is not connected');
      const id = ++this.lastRequest;
      const sentAt = performance.now();
      this.outbox.publish(workerSubject(worker), bytes, `${this.inbox}.${id}`);
      this.waiters.set(id, { worker, sentAt, deadline: sentAt + timeoutMs, resolve, reject });
    });
  }

  private receive(message: Msg): void {
    const id = Number(message.subject.slice(this.inbox.length + 1));
    const waiter = this.waiters.get(id);
    if (!waiter) return;
    this.waiters.delete(id);
    // An empty message is the server's own: nobody is subscribed.
    if (message.data.length > 0) waiter.resolve(message.data);
    else waiter.reject(new WorkerSilent(waiter.worker, 'its worker is not running'));
  }

  private sweep(): void {
    const now = performance.now();
    this.abandon(({ deadline }) => deadline < now, 'its worker did not answer in time');
    for (const { worker, sentAt } of [...this.waiters.values()]) {
      if (now - sentAt > SWEEP_MS && !this.probing.has(worker)) void this.probe(worker);
    }
  }

  private async probe(worker: string): Promise<void> {
    this.probing.add(worker);
    const askedAt = performance.now();
    let lostBefore = askedAt;
    try {
      lostBefore -= await this.call(worker, 'listening', null, PROBE_MS);
    } catch {
      // A worker that is only busy keeps its requests until their deadlines.
      if (performance.now() - askedAt >= PROBE_MS) lostBefore = -Infinity;
    }
    this.abandon((waiter) => waiter.worker === worker && waiter.sentAt < lostBefore, 'its worker has stopped');
    this.probing.delete(worker);
  }

  private abandon(chosen: (waiter: Waiter) => boolean, reason: string): void {
    for (const [id, waiter] of this.waiters) {
      if (!chosen(waiter)) continue;
      this.waiters.delete(id);
      waiter.reject(new WorkerSilent(waiter.worker, reason));
    }
  }
}
