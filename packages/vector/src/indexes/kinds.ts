import { ShoalError } from '@shoal/core';
import type { Faiss, FaissMetric } from '../faiss/faiss.js';
import type { CodeBits } from '../quantised/code-block.js';
import { Codes, meanOf } from '../quantised/codes.js';
import { isCompressed, type Design } from './design.js';
import type { Steps } from './steps.js';
import type { Structure } from './structure.js';

/** k-means gains little from more points than this for each centroid. */
const FOR_EACH_CENTROID = 48;
const LEAST_FOR_EACH_CENTROID = 8;
const PQ_CENTROIDS = 256;
/** Unless the centroids are too many for so small a sample. */
const MOST_SAMPLED_FLOATS = 2 ** 24;
const FOR_A_MEAN = 2048;

function required(faiss: Faiss | undefined, { algorithm }: Design): Faiss {
  if (!faiss) throw new ShoalError('unavailable', `${algorithm} needs faiss`);
  return faiss;
}

function codeBits({ algorithm, parameters }: Design): CodeBits | undefined {
  return algorithm === 'bq' ? 1 : algorithm === 'sq' ? parameters.bits : undefined;
}

/** Among unit vectors both order alike. Between codes, which are not of unit length, distances order better. */
function faissMetric({ algorithm, metric }: Design): FaissMetric {
  return metric === 'euclidean' || (metric === 'cosine' && isCompressed(algorithm)) ? 'l2' : 'innerProduct';
}

/** The vectors that `createStructure` wants to learn from. */
export function sampleSize(design: Design): number {
  const { algorithm, dimensions, parameters } = design;
  if (algorithm === 'hnsw') return 0;
  if (codeBits(design)) return FOR_A_MEAN;
  const centroids = algorithm === 'ivf' ? parameters.lists : PQ_CENTROIDS;
  const affordable = Math.max(LEAST_FOR_EACH_CENTROID * centroids, Math.floor(MOST_SAMPLED_FLOATS / dimensions));
  return Math.min(FOR_EACH_CENTROID * centroids, affordable);
}

/** Trained and empty. Training throws once it is `cancelled`. */
export function createStructure(
  design: Design,
  sample: Float32Array,
  available: Faiss | undefined,
  cancelled: () => boolean,
): Structure {
  const { algorithm, dimensions, metric, parameters } = design;
  const bits = codeBits(design);
  if (bits) return new Codes(bits, metric, meanOf(sample, dimensions));
  const faiss = required(available, design);
  if (algorithm === 'hnsw') return faiss.createHnsw(dimensions, faissMetric(design), parameters);
  const isIvf = algorithm === 'ivf';
  const index = isIvf
    ? faiss.createIvf(dimensions, faissMetric(design), parameters)
    : faiss.createPq(dimensions, faissMetric(design), parameters.subspaces, algorithm === 'opq');
  index.train(sample, isIvf ? parameters.lists : PQ_CENTROIDS, cancelled);
  return index;
}

/** From the start of a file whose checksum has been verified. */
export function* readStructure(
  design: Design,
  from: { path: string; file: number; count: number; inBackground: boolean },
  faiss: Faiss | undefined,
): Steps<Structure> {
  const bits = codeBits(design);
  if (bits) return yield* Codes.read(bits, design, from.file, from.count);
  return yield* required(faiss, design).read(from.path, design.dimensions, from.inBackground);
}
