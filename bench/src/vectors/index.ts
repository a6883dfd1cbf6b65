import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { buildIndex, createFaissLock, HNSW, loadFaiss, VectorIndex, type VectorSource } from '@shoal/vector';
import type { Comparison } from '../comparison.js';
import { clusteredVectors, DIMENSIONS, rowOf, sourceOf } from './data.js';
import { FaissPeer, type SearchRun } from './peer.js';

export interface VectorBenchOptions {
  /** An interpreter with faiss-cpu and numpy. */
  python: string;
  scratch: string;
  faissAddon: string;
  count: number;
  rounds: number;
}

type VectorAlgorithm = 'flat' | 'hnsw';

const K = 10;
const QUERIES = { flat: 200, hnsw: 2000 };
/** Enough to load an index and have its code compiled. */
const WARM_UP = { flat: 20, hnsw: 500 };

function searchShoal(
  index: VectorIndex,
  source: VectorSource,
  queries: Float32Array,
  algorithm: VectorAlgorithm,
  count: number,
): SearchRun {
  const vectors = Array.from({ length: count }, (_, row) => rowOf(queries, row));
  const started = performance.now();
  const results = vectors.map((vector) =>
    index.search(source, { vector, k: K, metric: 'cosine', algorithm, threshold: -1 }),
  );
  const seconds = (performance.now() - started) / 1000;
  if (results.some((result) => result.algorithm !== algorithm)) throw new Error(`${algorithm} did not run`);
  return {
    seconds,
    rows: results.map(({ hits }) => hits.slice(0, K).map((hit) => hit.owner)),
    scores: results.map(({ hits }) => hits.slice(0, K).map((hit) => hit.score)),
  };
}

/** By score, rank for rank: rounding may swap two hits that are all but tied. */
function checkAgreement(ours: SearchRun, theirs: SearchRun): void {
  theirs.scores.forEach((scores, query) => {
    if (scores.every((score, rank) => Math.abs(score - ours.scores[query][rank]) < 1e-5)) return;
    throw new Error(`flat query ${query} found ${ours.rows[query].join()}, and faiss-cpu ${theirs.rows[query].join()}`);
  });
}

function recall(run: SearchRun, truth: SearchRun): string {
  const found = truth.rows.flatMap((rows, query) => rows.filter((row) => run.rows[query].includes(row)));
  return (found.length / (truth.rows.length * K)).toFixed(3);
}

async function compare(
  options: VectorBenchOptions,
  folder: string,
  source: VectorSource,
  queries: Float32Array,
  peer: FaissPeer,
): Promise<Comparison[]> {
  const peerName = `faiss-cpu ${await peer.version()}`;
  const comparison = (work: string, unit: string): Comparison => ({
    work: `${work}, ${options.count.toLocaleString('en')} × ${DIMENSIONS}`,
    unit,
    better: 'lower',
    shoal: [],
    peer: peerName,
    theirs: [],
  });
  const searches = { flat: comparison('flat top 10', 'µs'), hnsw: comparison('HNSW top 10', 'µs') };
  const builds = comparison('HNSW build', 's');
  builds.note = `M ${HNSW.m}, efConstruction ${HNSW.efConstruction}; only Shoal's time includes saving the graph`;
  const faiss = loadFaiss(options.faissAddon, createFaissLock());

  const searchBoth = async (algorithm: VectorAlgorithm): Promise<[SearchRun, SearchRun]> => {
    const index = new VectorIndex({ folder, faiss });
    searchShoal(index, source, queries, algorithm, WARM_UP[algorithm]);
    const ours = searchShoal(index, source, queries, algorithm, QUERIES[algorithm]);
    index.close();
    await peer.search(algorithm, WARM_UP[algorithm]);
    const theirs = await peer.search(algorithm, QUERIES[algorithm]);
    searches[algorithm].shoal.push((ours.seconds * 1e6) / QUERIES[algorithm]);
    searches[algorithm].theirs.push((theirs.seconds * 1e6) / QUERIES[algorithm]);
    return [ours, theirs];
  };

  for (let round = 0; round < options.rounds; round++) {
    const [exact, truth] = await searchBoth('flat');
    checkAgreement(exact, truth);
    searches.flat.note = `scores agree; ${recall(exact, truth)} of the hits are the same`;

    await rm(folder, { recursive: true, force: true });
    const started = performance.now();
    buildIndex(
      { algorithm: 'hnsw', metric: 'cosine' },
      { folder, faiss, withSource: (use) => use(source), cancelled: () => false },
    );
    builds.shoal.push((performance.now() - started) / 1000);
    builds.theirs.push((await peer.build()).seconds);

    const [ours, theirs] = await searchBoth('hnsw');
    searches.hnsw.note = `efSearch ${HNSW.efSearch}; recall ${recall(ours, truth)}, and faiss-cpu's ${recall(theirs, truth)}`;
  }
  return [searches.flat, searches.hnsw, builds];
}

/** Flat and HNSW beside faiss-cpu: the same vectors and parameters, one thread each, one query at a time. */
export async function benchVectors(options: VectorBenchOptions): Promise<Comparison[]> {
  const vectors = clusteredVectors(options.count + QUERIES.hnsw);
  const queries = vectors.subarray(0, QUERIES.hnsw * DIMENSIONS);
  const base = vectors.subarray(queries.length);
  await mkdir(options.scratch, { recursive: true });
  const scratch = await mkdtemp(join(options.scratch, 'vectors-'));
  const files = [join(scratch, 'base.f32'), join(scratch, 'queries.f32')];
  let peer: FaissPeer | undefined;
  try {
    await writeFile(files[0], base);
    await writeFile(files[1], queries);
    peer = new FaissPeer(options.python, [...files, DIMENSIONS, K, HNSW.m, HNSW.efConstruction, HNSW.efSearch]);
    return await compare(options, join(scratch, 'graphs'), sourceOf(base), queries, peer);
  } finally {
    await peer?.close();
    await rm(scratch, { recursive: true, force: true });
  }
}
