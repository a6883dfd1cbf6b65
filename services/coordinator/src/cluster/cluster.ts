import { Catalog, Connection, Decisions, WorkerClient, WorkerSilent } from '@shoal/bus';
import { ShoalError, hasCode, shardName, type Collection, type NatsAddress } from '@shoal/core';

/** For how long a write under an `Idempotency-Key` is remembered. */
export const IDEMPOTENCY_MS = 24 * 60 * 60 * 1000;
const STALE_RETRIES = 4;

/** Which shards to ask of which worker. */
export type Routes = Map<string, string[]>;

/** A coordinator's view of the cluster. It holds nothing that another coordinator lacks. */
export class Cluster {
  readonly connection: Connection;
  readonly catalog: Catalog;
  readonly decisions: Decisions;
  readonly workers: WorkerClient;

  private constructor(connection: Connection, catalog: Catalog, decisions: Decisions) {
    this.connection = connection;
    this.catalog = catalog;
    this.decisions = decisions;
    this.workers = new WorkerClient(connection);
  }

  static async join(address: NatsAddress): Promise<Cluster> {
    const connection = await Connection.open(address, 'shoal coordinator');
    try {
      return new Cluster(connection, await Catalog.open(connection), await Decisions.open(connection, IDEMPOTENCY_MS));
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  /** Asks JetStream only about a name that it does not know, in case another coordinator has just created it. */
  async find(name: string): Promise<Collection | undefined> {
    if (!this.catalog.collection(name)) await this.catalog.sync();
    return this.catalog.collection(name);
  }

  /** Runs `attempt` again, on a fresh catalog, when a worker says that what it was asked about is gone. */
  async retryStale<T>(attempt: () => Promise<T>): Promise<T> {
    for (let retries = 0; ; retries++) {
      try {
        return await attempt();
      } catch (error) {
        if (!hasCode(error, 'stale') || retries === STALE_RETRIES) throw error;
      }
      await this.catalog.sync();
    }
  }

  async leave(): Promise<void> {
    this.workers.close();
    this.catalog.close();
    await this.connection.close();
  }
}

/** Gives each shard to a worker that holds it and is not among the `silent`. */
export function route(collection: Collection, silent?: ReadonlySet<string>): { routes: Routes; missing: string[] } {
  const routes: Routes = new Map();
  const missing: string[] = [];
  for (const { id, workers } of collection.shards) {
    const worker = workers.find((each) => !silent?.has(each));
    if (worker === undefined) missing.push(id);
    else routes.set(worker, [...(routes.get(worker) ?? []), id]);
  }
  return { routes, missing };
}

export function shardsUnavailable(collection: Collection, shards: string[], reason: string): ShoalError {
  const names = shards.map((id) => shardName(collection, id)).join(', ');
  const subject = shards.length === 1 ? `shard ${names} does` : `shards ${names} do`;
  return new ShoalError('unavailable', `${subject} not answer: ${reason}`);
}

/** Passes on a worker's answer, or its silence as an error that names the shards. */
export function naming<T>(collection: Collection, shards: string[], answer: Promise<T>): Promise<T> {
  return answer.catch((error: unknown) => {
    throw error instanceof WorkerSilent ? shardsUnavailable(collection, shards, error.message) : error;
  });
}
