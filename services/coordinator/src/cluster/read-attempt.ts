import { ContentBucket, WorkerSilent, type Method, type ReplyOf, type RequestOf, type WorkerClient } from '@shoal/bus';
import { ShoalError, shardName, type Collection } from '@shoal/core';
import { fillContents } from './bucket-reads.js';

/** A worker, or one of its copies, could not serve a read that another might. */
export class CopyFailed extends ShoalError {
  readonly worker: string;

  constructor(worker: string, { code, message, where }: ShoalError) {
    super(code, message, { where });
    this.worker = worker;
  }
}

/** One choice of copies for a read. All of the read's messages go through it. */
export class ReadAttempt {
  readonly collection: Collection;
  /** Which shards to ask of which worker. */
  readonly routes: Map<string, string[]>;
  /** Names of the shards that the caller has agreed to do without. */
  readonly missingShards: string[];
  /** The workers that owe it an answer. */
  readonly awaited: Set<string> = new Set();
  private readonly client: WorkerClient;
  private readonly busy: Map<string, number>;
  private readonly requestId: string | undefined;

  /** `busy` counts each worker's unanswered reads, for all attempts. */
  constructor(
    plan: { collection: Collection; routes: Map<string, string[]>; missing: string[] },
    client: WorkerClient,
    busy: Map<string, number>,
    requestId: string | undefined,
  ) {
    this.collection = plan.collection;
    this.routes = plan.routes;
    this.missingShards = plan.missing.map((id) => shardName(plan.collection, id));
    this.client = client;
    this.busy = busy;
    this.requestId = requestId;
  }

  /** Contents that are in a bucket come with the reply, as any others do. */
  async call<M extends Method>(
    worker: string,
    method: M,
    request: RequestOf<M>,
    timeoutMs: number,
  ): Promise<ReplyOf<M>> {
    const askedAt = performance.now();
    const reply = await this.ask(worker, method, request, timeoutMs);
    const bucket = ContentBucket.of(this.collection);
    // An event holds its document's text itself, even one that looks like an object's name.
    const isEvents = method === 'read' && (request as RequestOf<'read'>).name === 'events';
    if (bucket && !isEvents) await fillContents(bucket, reply, askedAt);
    return reply;
  }

  private async ask<M extends Method>(
    worker: string,
    method: M,
    request: RequestOf<M>,
    timeoutMs: number,
  ): Promise<ReplyOf<M>> {
    const { busy } = this;
    busy.set(worker, (busy.get(worker) ?? 0) + 1);
    this.awaited.add(worker);
    try {
      return await this.client.call(worker, method, request, timeoutMs, this.requestId);
    } catch (error) {
      if (!(error instanceof ShoalError)) throw error;
      const anotherMight =
        error instanceof WorkerSilent || error.where !== undefined || ['overloaded', 'internal'].includes(error.code);
      throw anotherMight ? new CopyFailed(worker, error) : error;
    } finally {
      busy.set(worker, (busy.get(worker) ?? 1) - 1);
      this.awaited.delete(worker);
    }
  }

  /** Sends a request whose loss does no harm. */
  tell<M extends Method>(worker: string, method: M, request: RequestOf<M>): void {
    this.client.tell(worker, method, request);
  }
}
