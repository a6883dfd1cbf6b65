import { execFileSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { VECTOR_ALGORITHMS, type VectorAlgorithm } from '@shoal/core';
import { createFaissLock, loadFaiss } from '@shoal/vector';
import { median } from '../comparison.js';
import { recallOf, SWEEPS, type Point, type SearchRun } from './curves.js';
import { DIMENSIONS } from './data.js';
import { buildWhileSearching } from './during-build.js';
import { FaissPeer } from './peer.js';
import { plotCurves } from './plot.js';
import { showMeasured, type Measured } from './report.js';
import { SearchedShard, writeShard } from './shard.js';
import { QUERIES, type VectorSet } from './vector-set.js';

export interface VectorBenchOptions {
  /** An interpreter with faiss-cpu and numpy. */
  python: string;
  scratch: string;
  faissAddon: string;
  set: VectorSet;
  rounds: number;
  /** Where to write the plot of speed against recall, as SVG. */
  plot?: string;
}

/** For the indexes that scan every vector. */
const SLOW_QUERIES = 200;

interface Bench {
  options: VectorBenchOptions;
  folder: string;
  peer: FaissPeer;
  /** faiss-cpu's exact hits. */
  truth: number[][];
  lock: SharedArrayBuffer;
}

function residentBytes({ folder, options }: Bench, algorithm: VectorAlgorithm): number {
  const script = fileURLToPath(new URL('./resident-memory.js', import.meta.url));
  const args = ['--expose-gc', script, folder, options.faissAddon, algorithm];
  return Number(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

async function measure(bench: Bench, shard: SearchedShard, algorithm: VectorAlgorithm): Promise<Measured> {
  const { options, folder, peer, truth, lock } = bench;
  const queries = options.set.queries.slice(0, algorithm === 'hnsw' || algorithm === 'ivf' ? QUERIES : SLOW_QUERIES);
  const order = { folder, addon: options.faissAddon, lock };
  // A graph is the quickest to search, so a build disturbs it most.
  const other = algorithm === 'hnsw' ? undefined : 'hnsw';
  const built =
    algorithm === 'flat'
      ? { seconds: 0, slowdowns: [] }
      : await buildWhileSearching(shard, queries, { ...order, spec: { algorithm, metric: 'cosine' } }, other);
  const parameters = shard.stateOf(algorithm)?.parameters ?? {};
  const theirs = await peer.build(algorithm, parameters);

  const { knob, values } = SWEEPS[algorithm];
  const standard = (knob && parameters[knob]) ?? 0;
  shard.warmUp(queries, algorithm);
  const curves = { shoal: [] as Point[], peer: [] as Point[] };
  for (const value of [...new Set([...values, standard])].sort((a, b) => a - b)) {
    const runs = { shoal: [] as SearchRun[], peer: [] as SearchRun[] };
    for (let round = 0; round < options.rounds; round++) {
      runs.shoal.push(shard.searchAll(queries, algorithm, knob && { [knob]: value }));
      runs.peer.push(await peer.search(knob, value, queries.length));
    }
    for (const side of ['shoal', 'peer'] as const) {
      const ms = (1000 * median(runs[side].map(({ seconds }) => seconds))) / queries.length;
      curves[side].push({ value, recall: recallOf(runs[side][0], truth), ms });
    }
  }
  return {
    algorithm,
    ...curves,
    standard: curves.shoal.find(({ value }) => value === standard) ?? curves.shoal[0],
    buildSeconds: { shoal: built.seconds, peer: theirs.seconds },
    bytes: { shoal: residentBytes(bench, algorithm), peer: theirs.bytes },
    slowdowns: built.slowdowns,
  };
}

async function measureAll(parts: Omit<Bench, 'truth' | 'lock'>): Promise<string> {
  const { options, folder, peer } = parts;
  const bench = { ...parts, truth: await peer.exactHits(), lock: createFaissLock() };
  const faiss = loadFaiss(options.faissAddon, bench.lock);
  const all: Measured[] = [];
  for (const algorithm of VECTOR_ALGORITHMS) {
    console.error(`Measuring ${algorithm}`);
    const shard = new SearchedShard(folder, faiss);
    all.push(await measure(bench, shard, algorithm).finally(() => shard.close()));
  }
  const title = `${options.set.base.length.toLocaleString('en')} vectors of ${DIMENSIONS} dimensions, cosine, one thread`;
  if (options.plot) await writeFile(options.plot, plotCurves(all, title, 'faiss-cpu'));
  return `${title}\n\n${showMeasured(all, `faiss-cpu ${await peer.version()}`)}`;
}

/** Every index of one shard beside faiss-cpu's: the same vectors and parameters, one query at a time. */
export async function benchAllIndexes(options: VectorBenchOptions): Promise<string> {
  const folder = join(options.scratch, 'shard');
  await writeShard(folder, options.set.base);
  const peer = new FaissPeer(options.python, options.set.peerArguments);
  return measureAll({ options, folder, peer }).finally(() => peer.close());
}
