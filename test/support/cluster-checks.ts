import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { randomNumbers, randomText } from './plain-search.ts';
import { eventually } from './server.ts';

/** Resolves to the cluster's description, once every live worker is ready and nothing is being moved or split. */
export function settled(server, also = (cluster) => Boolean(cluster)) {
  return eventually('the cluster has settled', async () => {
    const cluster = await server.ok('/v1/cluster');
    const isWhole = ({ replicas, targetShards, placement }) =>
      !targetShards &&
      placement.every(
        (shard) => shard.replicas.map(({ state }) => state).join() === Array(replicas).fill('ready').join(),
      );
    return cluster.collections.every(isWhole) && also(cluster) && cluster;
  });
}

export function someDocuments(count, seed = 1) {
  const random = randomNumbers(seed);
  const document = (_, n) => [
    `k${n}`,
    { contentMd: `walk ${randomText(random, 40)}`, meta: { tag: [`t${n % 3}`] }, vector: [1, random(), random()] },
  ];
  return Object.fromEntries(Array.from({ length: count }, document));
}

/** The hits and scores of every kind of search, as text. */
export async function answersOf(server, collection) {
  const request = { collection, query: 'walking jump w20', queryVector: [1, 0.2, 0.7], limit: 15, topK: 15 };
  const replies = await Promise.all([
    server.ok('/v1/fts', { ...request, algorithm: 'bm25' }),
    server.ok('/v1/fts', { ...request, filterMeta: { tag: ['t1'] } }),
    server.ok('/v1/vector-search', request),
    server.ok('/v1/hybrid-search', { ...request, strategy: 'rrf' }),
    server.ok('/v1/search', { ...request, sort: 'key' }),
  ]);
  return JSON.stringify(replies.map((reply) => reply.results ?? reply));
}

/** Calls `step` again and again, until the returned function is called. That resolves to what the calls gave or threw. */
export function keepDoing(step) {
  const results = [];
  let stopping = false;
  const loop = (async () => {
    while (!stopping && results.length < 20_000) {
      results.push(await step(results.length).catch((error) => error.message));
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  })();
  return async () => {
    stopping = true;
    await loop;
    return results;
  };
}

/** The folder of a worker of `shoal serve`. */
export function folderOf(server, worker) {
  const folders = readdirSync(join(server.data, 'workers')).map((number) => join(server.data, 'workers', number));
  return folders.find((folder) => JSON.parse(readFileSync(join(folder, 'worker.json'), 'utf8')).id === worker);
}
