import type { IndexParameters, VectorAlgorithm } from '@shoal/core';
import { PythonPeer } from '../python-peer.js';
import type { Knob, SearchRun } from './curves.js';
import { DIMENSIONS } from './data.js';

/** As many as Shoal trains on. */
const FOR_EACH_CENTROID = 48;

/** faiss-cpu's nearest match for each index. `RFlat` re-scores, from floats that it keeps in memory. */
function descriptionOf(algorithm: VectorAlgorithm, { m, lists, subspaces }: IndexParameters): string {
  return {
    flat: 'Flat',
    hnsw: `HNSW${m}`,
    ivf: `IVF${lists},Flat`,
    pq: `PQ${subspaces}np,RFlat`,
    opq: `OPQ${subspaces},PQ${subspaces}np,RFlat`,
    sq: 'SQ8,RFlat',
    bq: `RR${DIMENSIONS},RaBitQfs,RFlat`,
  }[algorithm];
}

/** It holds one index at a time. */
export class FaissPeer extends PythonPeer {
  constructor(python: string, args: (string | number)[]) {
    super(python, 'faiss_peer.py', args);
  }

  version(): Promise<string> {
    return this.ask('version');
  }

  /** `bytes` leaves out the floats of `RFlat`. */
  build(algorithm: VectorAlgorithm, parameters: IndexParameters): Promise<{ seconds: number; bytes: number }> {
    const metric = ['pq', 'opq', 'bq'].includes(algorithm) ? 'l2' : 'ip';
    const training = FOR_EACH_CENTROID * (parameters.lists ?? 256);
    return this.ask(`build ${descriptionOf(algorithm, parameters)} ${metric} ${training} ${parameters.efConstruction}`);
  }

  /** Of every query, whatever index it holds. */
  exactHits(): Promise<number[][]> {
    return this.ask('exact');
  }

  search(knob: Knob | undefined, value: number, queries: number): Promise<SearchRun> {
    return this.ask(`search ${knob} ${value} ${queries}`);
  }
}
