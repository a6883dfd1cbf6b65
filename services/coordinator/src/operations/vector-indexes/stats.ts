import { INDEX_STATES, indexesAhead, needsFaiss, type Collection, type IndexState } from '@shoal/core';
import { readShards } from '../../cluster/shard-reads.js';
import { IndexChoice } from '../../search/index-choice.js';
import type { Context } from '../operation.js';
import { quantizationOf } from './config.js';

/** One index over all shards, in the spelling of the rest of `vector-stats`. */
interface IndexStats extends Pick<IndexState, 'algorithm' | 'metric' | 'parameters' | 'error'> {
  /** `partial`: some shards have it, and the others build it when a search asks. */
  state: IndexState['state'] | 'partial';
  ready_shards: number;
  indexed_vectors: number;
  unindexed_vectors: number;
  removed_vectors: number;
  memory_bytes: number;
  disk_bytes: number;
}

type Named = Pick<IndexState, 'algorithm' | 'metric'>;

function nameOf({ algorithm, metric }: Named): string {
  return `${algorithm} ${metric}`;
}

/** `absent` is the state of shards that have vectors and know nothing of the index. */
function combined(index: Named, shards: IndexState[][], absent: IndexStats['state']): IndexStats {
  const found = shards.flat().filter((each) => nameOf(each) === nameOf(index));
  const sum = (field: 'vectors' | 'unindexed' | 'removed' | 'memoryBytes' | 'diskBytes'): number =>
    found.reduce((total, each) => total + each[field], 0);
  const worst = INDEX_STATES.find((state) => found.some((each) => each.state === state)) ?? 'ready';
  return {
    algorithm: index.algorithm,
    metric: index.metric,
    state: found.length < shards.length && worst !== 'failed' ? absent : worst,
    ready_shards: found.filter(({ state }) => state === 'ready' || state === 'updating').length,
    indexed_vectors: sum('vectors'),
    unindexed_vectors: sum('unindexed'),
    removed_vectors: sum('removed'),
    memory_bytes: sum('memoryBytes'),
    disk_bytes: sum('diskBytes'),
    // Each shard settles its own defaults. The largest stands for all.
    parameters: found.toSorted((a, b) => b.vectors - a.vectors).at(0)?.parameters ?? {},
    error: found.find(({ error }) => error !== undefined)?.error,
  };
}

/** The state of each index that a collection has, or has been asked for, on the copies that answer. */
export async function vectorIndexStats(
  { reads, settings, native }: Context,
  collection: Collection,
): Promise<{ quantization: string; indexes: IndexStats[] }> {
  const { vectorIndex } = collection;
  const read = await readShards(reads, { collection: collection.name }, 'vectorIndexes', () => vectorIndex ?? {});
  const shards = [...(read?.answers.values() ?? [])].filter(({ length }) => length > 0);
  const ahead = indexesAhead(vectorIndex);
  const all = new Map<string, Named>([...shards.flat(), ...ahead].map((index) => [nameOf(index), index]));
  const indexes = Array.from(all, ([name, index]): IndexStats => {
    const stats = combined(index, shards, ahead.some((each) => nameOf(each) === name) ? 'building' : 'partial');
    if (needsFaiss(index.algorithm) && 'missing' in native.faiss && stats.ready_shards === 0) {
      return { ...stats, state: 'failed', error: native.faiss.missing };
    }
    if (index.algorithm !== 'bq') return stats;
    return {
      ...stats,
      parameters: { rescore: new IndexChoice(settings, native).parameters(collection, 'bq').rescore },
    };
  });
  return { quantization: quantizationOf(vectorIndex), indexes };
}
