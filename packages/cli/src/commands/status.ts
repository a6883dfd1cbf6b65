import type { ClusterView } from '@shoal/coordinator';
import type { Server } from '../client/server.js';
import { describeBytes, print, printJson, printTable, warn } from '../terminal.js';

type Collection = ClusterView['collections'][number];

export async function status(server: Server, withShards: boolean, json: boolean): Promise<void> {
  const cluster = await server.get<ClusterView>('v1/cluster');
  if (json) return printJson(cluster);
  const { workers, collections } = cluster;
  if (workers.length === 0) print('No workers.');
  else {
    const rows = workers.map(({ id, host, pid, state, replicas }) => [id, host, pid, state, replicas]);
    printTable(['WORKER', 'HOST', 'PID', 'STATE', 'COPIES'], rows);
  }
  print('');
  if (collections.length === 0) return print('No collections.');
  printTable(['COLLECTION', 'SHARDS', 'REPLICAS', 'READY', 'POSITION', 'LAG', 'SIZE'], collections.map(collectionRow));
  const shards = collections.flatMap(({ placement }) => placement);
  if (withShards) {
    print('');
    printTable(['SHARD', 'WORKER', 'STATE', 'POSITION', 'LAG', 'SIZE'], shards.flatMap(copyRows));
  }
  for (const { name, replicas } of shards) {
    for (const { worker, error } of replicas) if (error) warn(`shard ${name} on worker ${worker}: ${error}`);
  }
}

/** READY is the copies that serve, of those that are wanted. */
function collectionRow(collection: Collection): (string | number)[] {
  const { name, shards, targetShards, replicas, position, lag, size, placement } = collection;
  const ready = placement
    .map((shard) => Math.min(replicas, shard.replicas.filter(({ state }) => state === 'ready').length))
    .reduce((sum, count) => sum + count, 0);
  const count = targetShards ? `${shards} -> ${targetShards}` : shards;
  return [name, count, replicas, `${ready}/${shards * replicas}`, position, lag, describeBytes(size)];
}

function copyRows({ name, splitting, replicas }: Collection['placement'][number]): (string | number)[][] {
  return replicas.map(({ worker, state, position = '-', lag = '-', size }) => {
    return [
      name,
      worker,
      splitting ? `${state}, splitting` : state,
      position,
      lag,
      size === undefined ? '-' : describeBytes(size),
    ];
  });
}
