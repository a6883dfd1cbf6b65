import type { IndexAlgorithm, IndexParameters, IndexSpec, Metric } from '@shoal/core';
import type { VectorSource } from '../types.js';
import { squaredNorm } from './structure.js';

/** What an index was built for, and how. Plain data, which is saved with it. */
export interface Design {
  algorithm: IndexAlgorithm;
  metric: Metric;
  dimensions: number;
  generation: number;
  /** The vectors that the shard had when it was trained. */
  trainedFor: number;
  /** From `shapeOf`. */
  shape: string;
  /** With defaults filled in. */
  parameters: Required<IndexParameters>;
}

export const HNSW = { m: 16, efConstruction: 200, efSearch: 100 };
/** An IVF index with no nprobe set measures what it needs, from here up. */
export const LEAST_NPROBE = 10;
const LEAST_FOR_EACH_LIST = 8;
const RESCORE = { 4: 100, 8: 40, other: 100 };

type Names = readonly (keyof IndexParameters)[];

/** A change of those under `built` needs a new index. */
const PARAMETERS: Record<IndexAlgorithm, { built: Names; searched: Names }> = {
  hnsw: { built: ['m', 'efConstruction'], searched: ['efSearch'] },
  ivf: { built: ['lists'], searched: ['nprobe'] },
  pq: { built: ['subspaces'], searched: ['rescore'] },
  opq: { built: ['subspaces'], searched: ['rescore'] },
  sq: { built: ['bits'], searched: ['rescore'] },
  bq: { built: [], searched: ['rescore'] },
};

/** These keep codes in place of the floats, so their order is only an estimate. */
export function isCompressed(algorithm: IndexAlgorithm): boolean {
  return algorithm !== 'hnsw' && algorithm !== 'ivf';
}

/** Differs between specs that one index cannot both serve. */
export function shapeOf({ algorithm, parameters = {} }: IndexSpec, widens: boolean): string {
  const { built, searched } = PARAMETERS[algorithm];
  const defaults: IndexParameters = { ...HNSW, bits: 8 };
  const names = widens || isCompressed(algorithm) ? built : [...built, ...searched];
  return names.map((name) => parameters[name] ?? defaults[name]).join();
}

/** Long vectors are redundant enough for one bit a dimension. Short ones need two, and the shortest more. */
function defaultSubspaces(dimensions: number): number {
  return Math.max(Math.ceil(dimensions / 8), Math.min(Math.ceil(dimensions / 4), 64), 8);
}

export function designFor(spec: IndexSpec, source: VectorSource, widens: boolean): Design {
  const { algorithm, metric, parameters: given = {} } = spec;
  const { dimensions, generation, vectorCount } = source;
  const mostLists = Math.ceil(vectorCount / LEAST_FOR_EACH_LIST);
  const lists = Math.min(given.lists ?? Math.ceil(Math.sqrt(vectorCount)), mostLists);
  // Subspaces have one width, and zeros fill up the last. None may be zeros alone.
  const width = Math.ceil(dimensions / (given.subspaces ?? defaultSubspaces(dimensions)));
  const bits = given.bits ?? 8;
  const parameters = {
    m: given.m ?? HNSW.m,
    efConstruction: given.efConstruction ?? HNSW.efConstruction,
    efSearch: (widens ? undefined : given.efSearch) ?? HNSW.efSearch,
    lists,
    nprobe: Math.min(lists, (widens ? undefined : given.nprobe) ?? Math.max(LEAST_NPROBE, Math.ceil(lists / 4))),
    subspaces: Math.ceil(dimensions / width),
    bits,
    rescore: RESCORE[algorithm === 'sq' ? bits : 'other'],
  };
  const shape = shapeOf(spec, widens);
  return { algorithm, metric, dimensions, generation, trainedFor: vectorCount, shape, parameters };
}

/** What a search with the given parameters runs with. */
export function parametersOf({ parameters }: Design, given: IndexParameters = {}): Required<IndexParameters> {
  return {
    ...parameters,
    efSearch: given.efSearch ?? parameters.efSearch,
    nprobe: Math.min(given.nprobe ?? parameters.nprobe, parameters.lists),
    rescore: given.rescore ?? parameters.rescore,
  };
}

/** The same, without those that the algorithm does not have. */
export function shownParameters(design: Design, given: IndexParameters | undefined): IndexParameters {
  const { built, searched } = PARAMETERS[design.algorithm];
  const all = parametersOf(design, given);
  return Object.fromEntries([...built, ...searched].map((name) => [name, all[name]]));
}

/** How far from 1 the squared length of a vector may be, for a graph to take it as a unit vector. */
export const UNIT_TOLERANCE = 5e-5;

/**
 * Whether an index holds this vector as it is. Most models give unit vectors, and scaling one would change its last
 * bits. A graph that has the true bits can give a hit's exact score, and spares the search a read of the shard.
 */
export function keepsVerbatim({ algorithm, metric }: Design, vector: Float32Array): boolean {
  if (algorithm !== 'hnsw') return false;
  return metric !== 'cosine' || Math.abs(squaredNorm(vector, 0, vector.length) - 1) <= UNIT_TOLERANCE;
}

/** A copy of the vectors as the metric's indexes hold them: for cosine, at unit length. */
export function toIndexSpace(vectors: Float32Array, dimensions: number, metric: Metric): Float32Array {
  const copy = vectors.slice();
  if (metric !== 'cosine') return copy;
  for (let start = 0; start < copy.length; start += dimensions) {
    const squares = squaredNorm(copy, start, dimensions);
    const scale = squares > 0 ? 1 / Math.sqrt(squares) : 1;
    for (let i = start; i < start + dimensions; i++) copy[i] *= scale;
  }
  return copy;
}
