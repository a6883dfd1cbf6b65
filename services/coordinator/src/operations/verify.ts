import { holdingObjects } from '@shoal/bus';
import {
  compareText,
  messageOf,
  shardName,
  type Collection,
  type ShardPlacement,
  type Verification,
} from '@shoal/core';
import { z } from 'zod';
import type { Cluster } from '../cluster/cluster.js';
import { adminOn } from './access-rules.js';
import { collectionName } from './fields.js';
import { defineOperation, notFound } from './operation.js';

const PAUSE_MS = 2000;
/** A worker that dies is noticed at once. This only bounds one that hangs. */
const VERIFY_MS = 6 * 60 * 60 * 1000;
const ATTEMPTS = 3;

export type ReplicaVerdict = { worker: string; problems: string[] } & Partial<Verification>;

export interface ShardVerdict {
  name: string;
  ok: boolean;
  /** Ways in which its copies differ from each other. */
  problems: string[];
  replicas: ReplicaVerdict[];
}

export interface Verdict {
  ok: boolean;
  shards: ShardVerdict[];
}

/** The copies stand still for a moment, the last of them to stop sets the position, and each is read as it is there. */
async function verifyCopies(
  { workers }: Cluster,
  collection: Collection,
  shard: ShardPlacement,
): Promise<ReplicaVerdict[]> {
  const request = { collection: collection.name, shard: shard.id };
  const pauses = await Promise.allSettled(
    shard.workers.map((worker) => workers.call(worker, 'pause', request, PAUSE_MS)),
  );
  const position = Math.max(...pauses.map((pause) => (pause.status === 'fulfilled' ? pause.value : 0)));
  const verdicts = shard.workers.map(async (worker, index): Promise<ReplicaVerdict> => {
    try {
      const pause = pauses[index];
      if (pause.status === 'rejected') throw pause.reason;
      return { worker, ...(await workers.call(worker, 'verify', { ...request, position }, VERIFY_MS)) };
    } catch (error) {
      return { worker, problems: [`it could not be checked: ${messageOf(error)}`] };
    }
  });
  return Promise.all(verdicts);
}

async function verifyShard(cluster: Cluster, collection: Collection, shard: ShardPlacement): Promise<ShardVerdict> {
  for (let attempt = 1; ; attempt++) {
    const replicas = await verifyCopies(cluster, collection, shard);
    const sound = replicas.filter(({ problems }) => problems.length === 0);
    const differ = (figure: (replica: ReplicaVerdict) => unknown): boolean => new Set(sound.map(figure)).size > 1;
    // A pause ran out before its copy was read.
    const apart = differ(({ position }) => position);
    if (apart && attempt < ATTEMPTS && sound.length === replicas.length) continue;
    const parts = (['documents', 'postings', 'vectors'] as const).filter((part) =>
      differ(({ checksums }) => checksums?.[part]),
    );
    const problems = apart
      ? ['its copies could not be held at one position']
      : parts.map((part) => `its copies' ${part} differ`);
    return {
      name: shardName(collection, shard.id),
      ok: problems.length === 0 && sound.length === replicas.length,
      problems,
      replicas,
    };
  }
}

/** A copy that fails its own check is set aside and rebuilt. Sound copies that differ are only reported. */
export const verify = defineOperation({
  summary: 'Reads every copy whole, and compares the copies.',
  access: { ...adminOn('collection'), changes: false },
  input: z.object({ collection: collectionName.optional() }),
  async run({ cluster }, { collection: wanted }): Promise<Verdict> {
    await cluster.catalog.sync();
    const collections = cluster.catalog.collections().filter(({ name }) => wanted === undefined || name === wanted);
    if (wanted !== undefined && collections.length === 0) throw notFound();
    const shards: ShardVerdict[] = [];
    await holdingObjects(cluster.catalog, async () => {
      for (const collection of collections.sort((a, b) => compareText(a.name, b.name))) {
        for (const shard of collection.shards) shards.push(await verifyShard(cluster, collection, shard));
      }
    });
    return { ok: shards.every(({ ok }) => ok), shards };
  },
});
