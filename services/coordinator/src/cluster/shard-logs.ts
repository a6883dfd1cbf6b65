import { LeaseRevoker, LogAppender, ShardLog, WorkerSilent, allShardsOf, newId, type Operation } from '@shoal/bus';
import { ShoalError, type Change, type Collection, type Member, type Outcome, type ShardPlacement } from '@shoal/core';
import { PATIENCE_MS, shardsUnavailable, type Cluster } from './cluster.js';
import { Confirmation } from './confirmation.js';

/** Longer than any retry of a coordinator's own. */
export const OWN_OPERATION_MS = 10 * 60 * 1000;
const ASK_MS = 1000;

/** Appends to shards' logs, and sees each record through to every copy in sync. */
export class ShardLogs {
  private readonly cluster: Cluster;
  private readonly countWritten: (documents: number) => void;
  private readonly revoker: LeaseRevoker;
  private readonly appenders: Map<string, { collection: string; appender: LogAppender }> = new Map();
  /** By ticket. Every write that waits for a member shares one attempt to remove it. */
  private readonly evictions: Map<string, Promise<number | undefined>> = new Map();

  constructor(cluster: Cluster, countWritten: (documents: number) => void) {
    this.countWritten = countWritten;
    this.cluster = cluster;
    this.revoker = new LeaseRevoker(cluster.connection);
    cluster.catalog.onCollectionChange((name) => {
      for (const [id, { collection }] of this.appenders) {
        if (collection === name && !this.placementOf(name, id)) this.appenders.delete(id);
      }
    });
  }

  /** Resolves when the log has the operation, and no copy that lacks it can serve. Calls keep their order. */
  async commit(collection: Collection, shard: string, operation: Operation): Promise<Outcome> {
    const position = await this.appenderOf(collection, shard).append(operation);
    const request = { collection: collection.name, shard, position, operation: operation.id };
    const outcome = await new Confirmation(this.cluster.workers, collection, request, {
      placement: () => this.placementOf(collection.name, shard)?.workers,
      evict: (member) => this.evict(collection, shard, member),
    }).run();
    this.countWritten(outcome.results.filter((result) => result === 'added' || result === 'updated').length);
    return outcome;
  }

  commitOwn(collection: Collection, shard: string, change: Change): Promise<Outcome> {
    return this.commit(collection, shard, { id: newId(), keepMs: OWN_OPERATION_MS, change });
  }

  /**
   * Removes a member from the in-sync set, if it is sure to serve no more: by its own word, or because its lease has
   * run out. Resolves to the position of the removal, or to undefined if it is too early. Never rejects.
   */
  evict(collection: Collection, shard: string, { worker, ticket, session }: Member): Promise<number | undefined> {
    const attempt = async (): Promise<number | undefined> => {
      const isOver = await this.cluster.workers
        .call(worker, 'surrender', { shard, ticket }, ASK_MS)
        .catch(() => session !== undefined && this.revoker.revoke(worker, session));
      const leave: Operation = { id: newId(), keepMs: OWN_OPERATION_MS, change: { kind: 'leave', ticket } };
      return isOver ? this.appenderOf(collection, shard).append(leave) : undefined;
    };
    const eviction =
      this.evictions.get(ticket) ??
      attempt()
        .catch(() => undefined)
        .finally(() => this.evictions.delete(ticket));
    this.evictions.set(ticket, eviction);
    return eviction;
  }

  private placementOf(collection: string, shard: string): ShardPlacement | undefined {
    return allShardsOf(this.cluster.catalog.collection(collection)).find(({ id }) => id === shard);
  }

  private appenderOf(collection: Collection, shard: string): LogAppender {
    const known = this.appenders.get(shard);
    if (known) return known.appender;
    const log = new ShardLog(this.cluster.connection, shard);
    const appender = new LogAppender(log, (missingMs) => this.expectLog(collection, shard, missingMs));
    this.appenders.set(shard, { collection: collection.name, appender });
    return appender;
  }

  /** Workers create a log when they open its shard, and remove it with the shard. Throws if none is coming. */
  private async expectLog(collection: Collection, shard: string, missingMs: number): Promise<void> {
    const { catalog, workers } = this.cluster;
    await catalog.sync();
    const placement = this.placementOf(collection.name, shard);
    if (!placement) throw new ShoalError('stale', `shard ${shard} is gone`);
    const request = { collection: collection.name };
    const answers = placement.workers.map((worker) => workers.call(worker, 'reconcile', request, 5 * ASK_MS));
    await Promise.any(answers).catch(({ errors: [error] }: { errors: unknown[] }) => {
      if (error instanceof WorkerSilent && missingMs > PATIENCE_MS)
        throw shardsUnavailable(collection, [shard], error.message);
    });
  }
}
