import { randomFrom } from '@shoal/cli';

export const DIMENSIONS = 384;
export const K = 10;

// Sentence embeddings lie near overlapping patches of a few dozen dimensions. Uniform noise would be far harder for a
// graph than they are, and tight clusters far easier.
const TOPICS = 32;
const DIRECTIONS = 512;
const DIRECTIONS_PER_TOPIC = 48;
const SPREAD = 2;
const NOISE = 0.45;

/** Unit vectors, one after another. The same count always gives the same vectors. */
export function clusteredVectors(count: number): Float32Array {
  const uniform = randomFrom('clustered vectors');
  const below = (limit: number): number => Math.floor(uniform() * limit);
  const normal = (): number => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  const direction = (): Float32Array => Float32Array.from({ length: DIMENSIONS }, normal);
  const directions = Array.from({ length: DIRECTIONS }, direction);
  const topics = Array.from({ length: TOPICS }, () => ({
    centre: direction(),
    axes: Array.from({ length: DIRECTIONS_PER_TOPIC }, () => directions[below(DIRECTIONS)]),
  }));

  const vectors = new Float32Array(count * DIMENSIONS);
  for (let row = 0; row < count; row++) {
    const vector = vectors.subarray(row * DIMENSIONS, (row + 1) * DIMENSIONS);
    const { centre, axes } = topics[below(TOPICS)];
    for (let i = 0; i < DIMENSIONS; i++) vector[i] = centre[i] + NOISE * Math.sqrt(12) * (uniform() - 0.5);
    for (const axis of axes) {
      const weight = (SPREAD * normal()) / Math.sqrt(DIRECTIONS_PER_TOPIC);
      for (let i = 0; i < DIMENSIONS; i++) vector[i] += weight * axis[i];
    }
    const length = Math.sqrt(vector.reduce((squares, value) => squares + value * value, 0));
    for (let i = 0; i < DIMENSIONS; i++) vector[i] /= length;
  }
  return vectors;
}

function rowOf(vectors: Float32Array, row: number): Float32Array {
  return vectors.subarray(row * DIMENSIONS, (row + 1) * DIMENSIONS);
}

export function rowsOf(vectors: Float32Array): Float32Array[] {
  return Array.from({ length: vectors.length / DIMENSIONS }, (_, row) => rowOf(vectors, row));
}
