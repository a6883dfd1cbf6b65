import { shardOf, type Collection, type DocumentSketch } from '@shoal/core';
import type { ReadPath } from '../cluster/read-path.js';
import { readShards } from '../cluster/shard-reads.js';

export interface Sketches {
  /** As it was when they were read: the vectors are of its space. */
  collection: Collection;
  /** By id, for those that exist. */
  found: Map<string, DocumentSketch>;
}

/** Reads documents' hashes, and what else is wanted. Undefined when there is no such collection. */
export async function readSketches(
  reads: ReadPath,
  name: string,
  ids: string[],
  { vectors, content }: { vectors?: boolean; content?: boolean },
): Promise<Sketches | undefined> {
  const shards = (collection: Collection): Collection['shards'] => [
    ...new Set(ids.map((id) => shardOf(collection, id))),
  ];
  const replies = await readShards(reads, { collection: name, shards }, 'sketches', (shard, collection) => ({
    ids: ids.filter((id) => shardOf(collection, id).id === shard),
    generation: vectors ? (collection.vectors?.generation ?? 0) : undefined,
    content,
  }));
  if (!replies) return undefined;
  const sketches = [...replies.answers.values()].flat();
  return { collection: replies.collection, found: new Map(sketches.map((sketch) => [sketch.id, sketch])) };
}
