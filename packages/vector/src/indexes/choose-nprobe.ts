import { LEAST_NPROBE } from './design.js';
import type { SavedIndex } from './index-file.js';
import type { Sample } from './sample.js';

/** Vectors that are kept out of the training to stand for queries. */
export const TRIALS = 100;
const K = 10;
const RECALL = 0.96;
const STEP = 1.25;
/** Of a trial's own document. */
const MOST_CHUNKS = 1000;

/**
 * The nprobe at which an IVF index finds most neighbours of the trials. No fixed share of the lists would do: vectors
 * in clusters need a few in a hundred, and evenly spread ones most of them.
 */
export function chooseNprobe(
  { design, structure, rows, nodes }: SavedIndex,
  trials: Sample,
  check: () => void,
): number {
  const { dimensions } = design;
  const { lists } = design.parameters;
  if (lists <= LEAST_NPROBE) return lists;
  const searches = trials.entries.map((entry, trial) => {
    // Chunks of one document are closer to each other than a query is to any.
    const own = new Set<number>();
    for (let row = rows.firstRowOf(entry); row < rows.count && rows.entryAt(row) === entry; row++) {
      if (own.size < MOST_CHUNKS) own.add(nodes.nodeOf(row));
    }
    const vector = trials.vectors.subarray(trial * dimensions, (trial + 1) * dimensions);
    const search = (nprobe: number): Int32Array => {
      check();
      return structure.nearest(vector, K + own.size, nprobe).filter((node) => !own.has(node));
    };
    return { search, missing: search(lists).slice(0, K) };
  });

  const countMissing = (): number => searches.reduce((sum, { missing }) => sum + missing.length, 0);
  const allowed = countMissing() * (1 - RECALL);
  for (let nprobe = LEAST_NPROBE; nprobe < lists; nprobe = Math.ceil(nprobe * STEP)) {
    for (const each of searches.filter(({ missing }) => missing.length > 0)) {
      const found = each.search(nprobe);
      each.missing = each.missing.filter((node) => !found.includes(node));
    }
    if (countMissing() <= allowed) return nprobe;
  }
  return lists;
}
