import type { Settled, WorkerApi } from '@shoal/core';

export function workerSubject(worker: string): string {
  return `shoal.worker.${worker}`;
}

/** What the bus itself asks of a worker. */
export interface TransportApi {
  /** For how many milliseconds it has been taking requests without a break. */
  listening(request: null): Promise<number>;
  /** A piece of a reply that was too large for a message. */
  piece(request: { transfer: number; index: number }): Promise<Uint8Array>;
}

export type Api = WorkerApi & TransportApi;
export type Method = keyof Api;
export type RequestOf<M extends Method> = Parameters<Api[M]>[0];
export type ReplyOf<M extends Method> = Awaited<ReturnType<Api[M]>>;

export type Call = [method: Method, request: unknown, requestId?: string];

/** A large reply is pulled in pieces. Pushing it at once would overrun NATS's buffer for the caller's connection. */
export type Answer<T> = Settled<T> | { transfer: number; pieces: number };
