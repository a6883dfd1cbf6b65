import { once } from 'node:events';
import { copyFile, mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { FORMAT_VERSIONS } from '@shoal/core';
import { HNSW } from '@shoal/vector';
import { median, type Comparison } from '../comparison.js';
import { PythonPeer } from '../python-peer.js';
import type { BuildOrder } from './build-thread.js';
import { recallOf, type SearchRun } from './curves.js';
import { K } from './data.js';
import type { SearchedShard } from './shard.js';
import { keepFile, type VectorSet } from './vector-set.js';

const LIBRARIES = ['hnswlib', 'usearch', 'faiss-cpu'];
const RECALL = 0.97;
const MOST_EF = 2048;
/** Each side answers the queries this often in a round, in turn with the others, since the machine's speed drifts. */
const PASSES = 3;

interface Graph {
  name: string;
  search: (efSearch: number) => Promise<SearchRun>;
}

interface TunedGraph extends Graph {
  efSearch: number;
  recall: number;
  /** Searches a second, in each round. */
  rates: number[];
}

function startPeer(python: string, library: string, set: VectorSet): PythonPeer {
  return new PythonPeer(python, 'graph_peer.py', [library, ...set.peerArguments, HNSW.m, HNSW.efConstruction]);
}

/** Gives the shard its graph. One that was built before, in this format by this build of the addon, is taken from the cache. */
async function provideOwnGraph(set: VectorSet, order: Omit<BuildOrder, 'spec'>): Promise<void> {
  const inShard = join(order.folder, 'indexes', 'cosine.hnsw');
  const name = `shoal-${FORMAT_VERSIONS['vector index']}-${basename(dirname(order.addon))}-${HNSW.m}-${HNSW.efConstruction}`;
  const kept = await keepFile(join(set.folder, name), async (path) => {
    console.error(`Building ${join(set.folder, name)}`);
    const workerData: BuildOrder = { ...order, spec: { algorithm: 'hnsw', metric: 'cosine' } };
    await once(new Worker(new URL('./build-thread.js', import.meta.url), { workerData }), 'exit');
    await copyFile(inShard, path);
  });
  await mkdir(dirname(inShard), { recursive: true });
  await copyFile(kept, inShard);
}

async function buildPeers(python: string, set: VectorSet): Promise<void> {
  for (const library of LIBRARIES) {
    const peer = startPeer(python, library, set);
    await peer.ask('build').finally(() => peer.close());
  }
}

/** Builds what the cache lacks, all with Shoal's default `m` and `efConstruction`. The shard must not have been searched. */
export async function buildGraphs(python: string, set: VectorSet, order: Omit<BuildOrder, 'spec'>): Promise<void> {
  await Promise.all([provideOwnGraph(set, order), buildPeers(python, set)]);
}

/** Finds the least efSearch that reaches the recall, by doubling and then halving the gap. */
async function tune(graph: Graph, truth: number[][]): Promise<TunedGraph> {
  let tooFew = K;
  let enough: { efSearch: number; recall: number } | undefined;
  while (!enough || enough.efSearch - tooFew > 1) {
    const efSearch: number = enough ? (tooFew + enough.efSearch) >> 1 : 2 * tooFew;
    if (efSearch > MOST_EF) throw new Error(`${graph.name} does not reach a recall of ${RECALL}`);
    const recall = recallOf(await graph.search(efSearch), truth);
    if (recall >= RECALL) enough = { efSearch, recall };
    else tooFew = efSearch;
  }
  return { ...graph, ...enough, rates: [] };
}

async function timeRound(graphs: TunedGraph[], queries: number): Promise<void> {
  const seconds = graphs.map(() => 0);
  for (let pass = 0; pass < PASSES; pass++) {
    for (const [place, { search, efSearch }] of graphs.entries()) seconds[place] += (await search(efSearch)).seconds;
  }
  graphs.forEach(({ rates }, place) => rates.push((PASSES * queries) / seconds[place]));
}

/** A row for each library, the quickest first. `truth` holds the exact hits of every query. */
export async function compareGraphs(
  set: VectorSet,
  shard: SearchedShard,
  { python, truth, rounds }: { python: string; truth: number[][]; rounds: number },
): Promise<Comparison[]> {
  const search = (efSearch: number): Promise<SearchRun> =>
    Promise.resolve(shard.searchAll(set.queries, 'hnsw', { efSearch }));
  shard.warmUp(set.queries, 'hnsw');
  const graphs = [await tune({ name: 'Shoal', search }, truth)];
  const peers = LIBRARIES.map((library) => startPeer(python, library, set));
  try {
    for (const peer of peers) {
      graphs.push(await tune({ name: await peer.ask('load'), search: (ef) => peer.ask(`search ${ef}`) }, truth));
    }
    for (let round = 0; round < rounds; round++) await timeRound(graphs, set.queries.length);
  } finally {
    await Promise.all(peers.map((peer) => peer.close()));
  }
  const [shoal, ...others] = graphs;
  const setting = ({ recall, efSearch }: TunedGraph): string => `${recall.toFixed(3)} at efSearch ${efSearch}`;
  return others
    .sort((a, b) => median(b.rates) - median(a.rates))
    .map((other, place) => ({
      work: `HNSW top ${K} of ${set.base.length.toLocaleString('en')} vectors at recall ${RECALL}, one thread`,
      unit: 'searches/s',
      better: 'higher',
      shoal: shoal.rates,
      peer: other.name,
      theirs: other.rates,
      target: place === 0 ? 'hnsw' : undefined,
      note: `recall ${setting(shoal)} for Shoal, and ${setting(other)} for the peer`,
    }));
}
