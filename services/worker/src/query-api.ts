import { ShoalError } from '@shoal/core';
import type { Document, QueryApi, QueryRequest, ShardsRequest } from '@shoal/core';
import { withBorrowed } from './borrowed-contents.js';
import type { Replica } from './shards/replica.js';
import type { ShardHost } from './shards/shard-host.js';
import type { Surroundings } from './surroundings.js';
import { createStopSignal, raise, type StopSignal } from './threads/stop-signal.js';
import type { Lane } from './threads/worker-threads.js';

/** Reads that may wait for one search thread. */
const MOST_WAITING = 2048;

function admit(lane: Lane): Lane['search'] {
  if (lane.search.backlog < MOST_WAITING) return lane.search;
  throw new ShoalError('overloaded', 'a worker has too many searches waiting');
}

function idOf({ id }: Replica): string {
  return id;
}

/** Answers reads: finds the shards, and sends one task to each thread that has some of them. */
export function queryApi(host: ShardHost, { indexes, catalog }: Surroundings): QueryApi {
  /** By query, of the steps that are under way. */
  const signals = new Map<string, StopSignal>();

  /** A read that takes a snapshot needs copies that are in sync. One that goes on with a snapshot does not. */
  async function byLane({ collection, shards }: ShardsRequest, takesSnapshot: boolean): Promise<[Lane, Replica[]][]> {
    const lanes = new Map<Lane, Replica[]>();
    for (const replica of await Promise.all(shards.map((id) => host.find(collection, id)))) {
      const { lane } = takesSnapshot ? replica.serving() : replica.open();
      lanes.set(lane, [...(lanes.get(lane) ?? []), replica]);
    }
    return [...lanes];
  }

  async function step(request: QueryRequest, signal: StopSignal): Promise<Uint8Array[]> {
    const { collection, query, holdMs, timeoutMs, now } = request;
    // Passing a view to a thread would copy all that NATS has read around it.
    const step = new Uint8Array(request.step);
    const replies = (await byLane(request, holdMs !== undefined)).map(async ([lane, replicas]) => {
      const share = (request.share * replicas.length) / request.shards.length;
      const inLane = { collection, shards: replicas.map(idOf), share, query, holdMs, timeoutMs, now, step };
      const { reply, builds } = await withBorrowed(
        () => catalog.collection(collection),
        (lent) => admit(lane).call('query', inLane, signal, lent),
      ).catch((error: unknown) => host.blame(error, replicas));
      for (const { id, hosted } of replicas) {
        const wanted = builds.find(({ shard }) => shard === id);
        if (wanted && hosted) indexes.request(hosted, wanted.build);
      }
      return reply;
    });
    return Promise.all(replies);
  }

  return {
    query(request) {
      const signal = createStopSignal(request.timeoutMs);
      signals.set(request.query, signal);
      return step(request, signal).finally(() => signals.delete(request.query));
    },

    cancel({ query }) {
      const signal = signals.get(query);
      if (signal) raise(signal);
      return Promise.resolve(null);
    },

    async fetch(request) {
      const documents: Document[][] = [];
      const fetches = (await byLane(request, false)).map(async ([lane, replicas]) => {
        const places = replicas.map(({ id }) => request.shards.indexOf(id));
        const serials = places.map((place) => request.serials[place]);
        const found = await lane.search
          .call('fetch', { ...request, shards: replicas.map(idOf), serials })
          .catch((error: unknown) => host.blame(error, replicas));
        places.forEach((place, index) => (documents[place] = found[index]));
      });
      await Promise.all(fetches);
      return documents;
    },

    async read(request) {
      const signal = createStopSignal(request.timeoutMs);
      const outputs: unknown[] = [];
      const reads = (await byLane(request, true)).map(async ([lane, replicas]) => {
        const places = replicas.map(({ id }) => request.shards.indexOf(id));
        const inputs = places.map((place) => request.inputs[place]);
        const found = await admit(lane)
          .call('read', { ...request, shards: replicas.map(idOf), inputs }, signal)
          .catch((error: unknown) => host.blame(error, replicas));
        places.forEach((place, index) => (outputs[place] = found[index]));
      });
      await Promise.all(reads);
      return outputs;
    },

    async get({ collection, shard, id, now }) {
      const replica = await host.find(collection, shard);
      return admit(replica.serving().lane)
        .call('get', shard, id, now)
        .catch((error: unknown) => host.blame(error, [replica]));
    },
  };
}
