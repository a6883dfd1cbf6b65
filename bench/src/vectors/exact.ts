import type { Comparison } from '../comparison.js';
import { recallOf } from './curves.js';
import { K } from './data.js';
import type { FaissPeer } from './peer.js';
import type { SearchedShard } from './shard.js';
import type { VectorSet } from './vector-set.js';

const TIMED_QUERIES = 200;
/** The two sum in different orders, so they may disagree on which of two all but equal neighbours is the tenth. */
const LEAST_AGREEMENT = 0.999;

/** `peer` holds its flat index. */
export async function compareExact(
  set: VectorSet,
  shard: SearchedShard,
  peer: FaissPeer,
  rounds: number,
): Promise<Comparison> {
  const queries = set.queries.slice(0, TIMED_QUERIES);
  shard.warmUp(set.queries.slice(-TIMED_QUERIES), 'flat');
  const rates = { shoal: [] as number[], theirs: [] as number[] };
  let agreement = 0;
  for (let round = 0; round < rounds; round++) {
    const ours = shard.searchAll(queries, 'flat');
    const theirs = await peer.search(undefined, 0, queries.length);
    agreement = recallOf(ours, theirs.rows);
    if (agreement < LEAST_AGREEMENT) throw new Error(`exact search found only ${agreement} of faiss-cpu's hits`);
    rates.shoal.push(queries.length / ours.seconds);
    rates.theirs.push(queries.length / theirs.seconds);
  }
  const megabytes = Math.round((shard.stateOf('flat')?.memoryBytes ?? 0) / 1e6);
  return {
    work: `exact top ${K} of ${set.base.length.toLocaleString('en')} vectors, one thread`,
    unit: 'searches/s',
    better: 'higher',
    ...rates,
    peer: `faiss-cpu ${await peer.version()}`,
    target: 'exactVectors',
    note: `${(100 * agreement).toFixed(2)}% of the hits are the same; Shoal holds ${megabytes} MB`,
  };
}
