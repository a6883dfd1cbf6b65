import { ShoalError, type Document, type ShardsRequest, type WorkerApi } from '@shoal/core';
import type { GraphBuilds } from './background/graph-builds.js';
import type { HostedShard } from './shards/hosted-shard.js';
import type { ShardHost } from './shards/shard-host.js';
import type { Lane } from './threads/worker-threads.js';

/** Reads that may wait for one search thread. */
const MOST_WAITING = 2048;

function admit(lane: Lane): Lane['search'] {
  if (lane.search.backlog < MOST_WAITING) return lane.search;
  throw new ShoalError('overloaded', 'a worker has too many searches waiting');
}

function idOf({ id }: HostedShard): string {
  return id;
}

/** Answers coordinators: finds the shards, and sends one task to each thread that has some of them. */
export function workerApi(host: ShardHost, graphs: GraphBuilds): WorkerApi {
  const find = ({ collection, shards }: ShardsRequest): Promise<HostedShard[]> =>
    Promise.all(shards.map((id) => host.find(collection, id)));

  async function byLane(request: ShardsRequest): Promise<[Lane, HostedShard[]][]> {
    const lanes = new Map<Lane, HostedShard[]>();
    for (const shard of await find(request)) lanes.set(shard.lane, [...(lanes.get(shard.lane) ?? []), shard]);
    return [...lanes];
  }

  return {
    async query(request) {
      const replies = (await byLane(request)).map(async ([lane, shards]) => {
        const { reply, builds } = await admit(lane).call('query', { ...request, shards: shards.map(idOf) });
        for (const shard of shards) {
          const wanted = builds.find((each) => each.shard === shard.id);
          if (wanted && !shard.closed) graphs.request(shard.folder, wanted.build);
        }
        return reply;
      });
      return Promise.all(replies);
    },

    async fetch(request) {
      const documents: Document[][] = [];
      const fetches = (await byLane(request)).map(async ([lane, shards]) => {
        const places = shards.map(({ id }) => request.shards.indexOf(id));
        const serials = places.map((place) => request.serials[place]);
        const found = await lane.search.call('fetch', { ...request, shards: shards.map(idOf), serials });
        places.forEach((place, index) => (documents[place] = found[index]));
      });
      await Promise.all(fetches);
      return documents;
    },

    async get({ collection, shard, id }) {
      return admit((await host.find(collection, shard)).lane).call('get', shard, id);
    },

    async outcomes({ collection, shard, position, operations }) {
      return (await host.find(collection, shard)).outcomes(position, operations);
    },

    async status(request) {
      return Promise.all((await find(request)).map((shard) => shard.status()));
    },

    async reconcile({ collection }) {
      await host.reconcile(collection);
      return null;
    },
  };
}
