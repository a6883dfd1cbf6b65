import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { VectorAlgorithm } from '@shoal/core';
import { median } from '../comparison.js';
import type { BuildOrder } from './build-thread.js';
import type { SearchedShard } from './shard.js';

const PAUSE_MS = 5;
const IDLE_SEARCHES = 300;

export interface Latency {
  median: number;
  p99: number;
  longest: number;
}

/** In milliseconds. */
export interface Slowdown {
  asked: VectorAlgorithm;
  idle: Latency;
  busy: Latency;
}

/** Searches by each algorithm in turn, with pauses. A search's time includes the wait for the thread to be free. */
async function sample(
  shard: SearchedShard,
  queries: Float32Array[],
  algorithms: VectorAlgorithm[],
  goesOn: (round: number) => boolean,
): Promise<Latency[]> {
  const times = algorithms.map((): number[] => []);
  for (let round = 0; round === 0 || goesOn(round); round++) {
    for (const [place, algorithm] of algorithms.entries()) {
      await sleep(PAUSE_MS);
      const started = performance.now();
      await new Promise(setImmediate);
      shard.search(queries[round % queries.length], algorithm);
      times[place].push(performance.now() - started);
    }
  }
  return times.map((each) => {
    const sorted = each.toSorted((a, b) => a - b);
    return {
      median: median(each),
      p99: sorted[Math.floor(0.99 * (each.length - 1))],
      longest: sorted[each.length - 1],
    };
  });
}

/**
 * Builds an index on another thread, and until it is loaded keeps searching: for that index, which runs flat
 * meanwhile, and by `other`, which is ready.
 */
export async function buildWhileSearching(
  shard: SearchedShard,
  queries: Float32Array[],
  order: BuildOrder,
  other: VectorAlgorithm | undefined,
): Promise<{ seconds: number; slowdowns: Slowdown[] }> {
  const { algorithm } = order.spec;
  const algorithms = other ? [algorithm, other] : [algorithm];
  for (const each of algorithms) for (const query of queries.slice(0, 50)) shard.search(query, each);
  const idle = await sample(shard, queries, algorithms, (round) => round < IDLE_SEARCHES);

  const thread = new Worker(new URL('./build-thread.js', import.meta.url), { workerData: order });
  let failed = false;
  thread.once('error', () => (failed = true));
  const [busy, [seconds]] = await Promise.all([
    sample(shard, queries, algorithms, () => !failed && shard.stateOf(algorithm)?.state !== 'ready'),
    once(thread, 'message') as Promise<[number]>,
    once(thread, 'exit'),
  ]);
  return { seconds, slowdowns: algorithms.map((asked, place) => ({ asked, idle: idle[place], busy: busy[place] })) };
}
