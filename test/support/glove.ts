import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testData } from './test-data.ts';

/** The recall@10 that docs/vectors.md promises with default settings. */
export const FLOORS = { flat: 1, hnsw: 0.95, sq: 0.95, ivf: 0.9, opq: 0.88, pq: 0.85, bq: 0.8 };

/** The GloVe sample. Each row of `base`, `query` and `groundtruth` has 100 numbers. */
export function glove() {
  const { path, skip } = testData('glove-20k');
  function rows(name: 'base' | 'query' | 'groundtruth') {
    const [Type, extension] = name === 'groundtruth' ? [Int32Array, 'i32'] : [Float32Array, 'f32'];
    const all = new Type(Uint8Array.from(readFileSync(join(path, `${name}.${extension}`))).buffer);
    return Array.from({ length: all.length / 100 }, (_, row) => all.subarray(row * 100, (row + 1) * 100));
  }
  return { skip, rows };
}
