/** What an algorithm keeps of its vectors. Labels count up from 0 in the order of adding. It must be released. */
export interface Structure {
  readonly count: number;
  /** Whether a search can be told to look further. Otherwise it stays at the effort that it was built with. */
  readonly widens: boolean;
  add(vectors: Float32Array): void;
  /**
   * Up to `count` labels, nearest first. `effort` is a graph's efSearch, or an IVF index's nprobe. A compressed
   * structure that widens leaves out the labels that are 0 in `mask`.
   */
  nearest(vector: Float32Array, count: number, effort: number, mask?: Uint8Array): Int32Array;
  /** A graph's own floats, if it can give them. The next call overwrites them. */
  vectorOf?(label: number): Float32Array | undefined;
  write(path: string): void;
  release(): void;
}

/** Sums of squares and of products stay finite in float32 up to here. The API's own limit is lower. */
const LARGEST_SQUARED_NORM = 1e36;

/** False when one of the vectors holds a number that is not finite, or is too long to compute with. */
export function areComputable(vectors: Float32Array, dimensions: number): boolean {
  for (let start = 0; start < vectors.length; start += dimensions) {
    if (!(squaredNorm(vectors, start, dimensions) <= LARGEST_SQUARED_NORM)) return false;
  }
  return true;
}

export function squaredNorm(vectors: Float32Array, start: number, dimensions: number): number {
  let squares = 0;
  for (let i = start; i < start + dimensions; i++) squares += vectors[i] * vectors[i];
  return squares;
}
