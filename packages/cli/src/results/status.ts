import type { Replies } from '@shoal/client';
import { describeBytes, print, printTable, warn } from '../terminal.js';

type Collection = Replies['describeCluster']['collections'][number];

/** The server's own collections, and so their shards, have names that begin with NUL. */
export function showName(name: string): string {
  return name.startsWith('\0') ? `(internal) ${name.slice(1).replaceAll('\0', ':')}` : name;
}

export function printStatus({ workers, collections }: Replies['describeCluster'], withShards: boolean): void {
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
    for (const { worker, error } of replicas) if (error) warn(`shard ${showName(name)} on worker ${worker}: ${error}`);
  }
}

/** READY is the copies that serve, of those that are wanted. */
function collectionRow(collection: Collection): (string | number)[] {
  const { name, shards, targetShards, replicas, position, lag, size, placement } = collection;
  const ready = placement
    .map((shard) => Math.min(replicas, shard.replicas.filter(({ state }) => state === 'ready').length))
    .reduce((sum, count) => sum + count, 0);
  const count = targetShards ? `${shards} -> ${targetShards}` : shards;
  return [showName(name), count, replicas, `${ready}/${shards * replicas}`, position, lag, describeBytes(size)];
}

function copyRows({ name, splitting, replicas }: Collection['placement'][number]): (string | number)[][] {
  return replicas.map(({ worker, state, position = '-', lag = '-', size }) => {
    return [
      showName(name),
      worker,
      splitting ? `${state}, splitting` : state,
      position,
      lag,
      size === undefined ? '-' : describeBytes(size),
    ];
  });
}
