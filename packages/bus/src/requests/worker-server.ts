import { ShoalError, decode, encode, settle, type WorkerApi } from '@shoal/core';
import type { Msg, Subscription } from 'nats';
import { MESSAGE_BYTES, type Connection } from '../connection.js';
import { Outbox } from './outbox.js';
import { workerSubject, type Answer, type Api, type Call } from './protocol.js';

/** A caller that has not taken the next piece by then has gone. */
const TRANSFER_IDLE_MS = 30_000;

/** Answers the requests for one worker. */
export class WorkerServer {
  private readonly api: Partial<Api>;
  private readonly outbox: Outbox;
  private readonly subscription: Subscription;
  private readonly answering: Set<Promise<void>> = new Set();
  private readonly transfers: Map<number, { bytes: Buffer; timer: NodeJS.Timeout }> = new Map();
  /** Starts at random, so that a restarted worker does not serve pieces of another reply. */
  private lastTransfer: number = Math.floor(Math.random() * 2 ** 48);
  private listeningSince: number = performance.now();

  constructor(connection: Connection, worker: string, api: Partial<WorkerApi>) {
    this.api = {
      ...api,
      listening: () => Promise.resolve(performance.now() - this.listeningSince),
      piece: ({ transfer, index }) => Promise.resolve(this.piece(transfer, index)),
    };
    this.outbox = new Outbox(connection);
    connection.on('up', () => (this.listeningSince = performance.now()));
    this.subscription = connection.nats.subscribe(workerSubject(worker), {
      callback: (error, message) => {
        if (error) return;
        const answer = this.answer(message).finally(() => this.answering.delete(answer));
        this.answering.add(answer);
      },
    });
  }

  /** Takes no more requests, and answers those that it has. */
  async close(): Promise<void> {
    this.subscription.unsubscribe();
    await Promise.all(this.answering);
    this.outbox.flush();
  }

  private async answer(message: Msg): Promise<void> {
    let isPiece = false;
    const settled = await settle(() => {
      const [method, request, requestId] = decode<Call>(message.data);
      if (!Object.hasOwn(this.api, method)) throw new ShoalError('newerFormat', `this worker does not know ${method}`);
      isPiece = method === 'piece';
      const handle = this.api[method] as (request: unknown, requestId?: string) => Promise<unknown>;
      return handle(request, requestId ?? undefined);
    });
    const { reply } = message;
    if (!reply) return;
    // A reply that cannot be sent must not end the worker. Its caller has a deadline.
    await settle(() => {
      const bytes = encode(settled);
      this.outbox.publish(reply, isPiece || bytes.length <= MESSAGE_BYTES ? bytes : encode(this.offer(bytes)));
    });
  }

  private offer(bytes: Buffer): Answer<never> {
    const transfer = ++this.lastTransfer;
    const timer = setTimeout(() => this.transfers.delete(transfer), TRANSFER_IDLE_MS).unref();
    this.transfers.set(transfer, { bytes, timer });
    return { transfer, pieces: Math.ceil(bytes.length / MESSAGE_BYTES) };
  }

  private piece(id: number, index: number): Uint8Array {
    const transfer = this.transfers.get(id);
    if (!transfer) throw new ShoalError('stale', 'the rest of a large reply is gone');
    const end = (index + 1) * MESSAGE_BYTES;
    if (end < transfer.bytes.length) transfer.timer.refresh();
    else {
      clearTimeout(transfer.timer);
      this.transfers.delete(id);
    }
    return transfer.bytes.subarray(index * MESSAGE_BYTES, end);
  }
}
