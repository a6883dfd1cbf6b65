import type { Metric } from '@shoal/core';

export interface SimilarityTask {
  /** Rows × dimensions. It is changed. */
  vectors: Float32Array;
  dimensions: number;
  metric: Metric;
  threshold: number;
}

/** Rows that pairs at or above the threshold connect. */
export interface SimilarGroup {
  /** Ascending, each with the score of its best pair. */
  members: { row: number; score: number }[];
  /** The mean of those pairs. */
  score: number;
}

/** The square of the distance between two rows, or anything past `most` as soon as it is known to be so. */
function squaredDistance(vectors: Float32Array, a: number, b: number, dimensions: number, most: number): number {
  let sum = 0;
  let d = 0;
  // Four at a time, so that each addition need not wait for the one before.
  for (; d + 4 <= dimensions; d += 4) {
    const w = vectors[a + d] - vectors[b + d];
    const x = vectors[a + d + 1] - vectors[b + d + 1];
    const y = vectors[a + d + 2] - vectors[b + d + 2];
    const z = vectors[a + d + 3] - vectors[b + d + 3];
    if ((sum += w * w + x * x + (y * y + z * z)) > most) return sum;
  }
  for (; d < dimensions; d++) sum += (vectors[a + d] - vectors[b + d]) ** 2;
  return sum;
}

/** The squared length of each row. For cosine the rows are made unit vectors first. */
function prepare({ vectors, dimensions, metric }: SimilarityTask): Float64Array {
  return Float64Array.from({ length: vectors.length / dimensions }, (_, row) => {
    const vector = vectors.subarray(row * dimensions, (row + 1) * dimensions);
    const squares = vector.reduce((sum, x) => sum + x * x, 0);
    if (metric !== 'cosine') return squares;
    vector.forEach((x, d) => (vector[d] = x / Math.sqrt(squares)));
    return 1;
  });
}

/**
 * Compares every pair, exactly, and keeps nothing for a pair. Each metric is put as a bound on distance, since a sum of
 * squares only grows: most pairs are past it after a small part of their dimensions. Also Piscina's entry point.
 */
export default function similarGroups(task: SimilarityTask): SimilarGroup[] {
  const { vectors, dimensions, metric, threshold } = task;
  const squares = prepare(task);
  const rows = squares.length;
  const parents = Int32Array.from(squares, (_, row) => row);
  const rootOf = (row: number): number => {
    while (parents[row] !== row) row = parents[row] = parents[parents[row]];
    return row;
  };
  const best = new Float64Array(rows).fill(-Infinity);
  const [sums, pairs] = [new Float64Array(rows), new Float64Array(rows)];
  const euclidean = metric === 'euclidean';
  const radius = (1 / threshold - 1) ** 2;

  for (let a = 0; a < rows; a++) {
    for (let b = a + 1; b < rows; b++) {
      // a·b = (|a|² + |b|² − |a − b|²) / 2
      const most = euclidean ? radius : squares[a] + squares[b] - 2 * threshold;
      const distance = squaredDistance(vectors, a * dimensions, b * dimensions, dimensions, most);
      if (distance > most) continue;
      const score = euclidean ? 1 / (1 + Math.sqrt(distance)) : (squares[a] + squares[b] - distance) / 2;
      best[a] = Math.max(best[a], score);
      best[b] = Math.max(best[b], score);
      sums[a] += score;
      pairs[a]++;
      const root = rootOf(a);
      parents[rootOf(b)] = root;
    }
  }

  const groups = new Map<number, { members: SimilarGroup['members']; sum: number; pairs: number }>();
  for (let row = 0; row < rows; row++) {
    if (best[row] === -Infinity) continue;
    const group = groups.get(rootOf(row)) ?? { members: [], sum: 0, pairs: 0 };
    groups.set(rootOf(row), group);
    group.members.push({ row, score: Math.fround(best[row]) });
    group.sum += sums[row];
    group.pairs += pairs[row];
  }
  return Array.from(groups.values(), (group) => ({
    members: group.members,
    score: Math.fround(group.sum / group.pairs),
  }));
}
