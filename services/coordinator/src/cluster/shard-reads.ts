import type { Collection, ReadName, ShardReads } from '@shoal/core';
import type { ReadAttempt } from './read-attempt.js';
import type { ReadPath, ReadTarget } from './read-path.js';

const READ_MS = 30_000;

export interface ShardAnswers<Name extends ReadName> {
  collection: Collection;
  /** By shard id. */
  answers: Map<string, ShardReads[Name]['output']>;
  missingShards: string[];
}

/** The input for one shard. */
type InputOf<Name extends ReadName> = (shard: string, collection: Collection) => ShardReads[Name]['input'];

/** Asks one copy of each shard, in one message to each worker. Undefined when there is no such collection. */
export function readShards<Name extends ReadName>(
  reads: ReadPath,
  target: ReadTarget,
  name: Name,
  inputOf: InputOf<Name>,
): Promise<ShardAnswers<Name> | undefined> {
  return reads.run(target, (attempt) => askShards(attempt, name, inputOf));
}

/** The same, as one of several steps on the same copies. Each step reads a snapshot of its own. */
export async function askShards<Name extends ReadName>(
  attempt: ReadAttempt,
  name: Name,
  inputOf: InputOf<Name>,
): Promise<ShardAnswers<Name>> {
  const { collection, missingShards } = attempt;
  const now = Date.now();
  const replies = Array.from(attempt.routes, async ([worker, shards]) => {
    const inputs = shards.map((shard) => inputOf(shard, collection));
    const request = { collection: collection.name, shards, name, inputs, now, timeoutMs: READ_MS };
    const outputs = (await attempt.call(worker, 'read', request, READ_MS + 1000)) as ShardReads[Name]['output'][];
    return shards.map((shard, place) => [shard, outputs[place]] as const);
  });
  return { collection, missingShards, answers: new Map((await Promise.all(replies)).flat()) };
}
