import { ShardMerger } from '@shoal/shard';
import { OpenShards } from './open-shards.js';
import { answerCalls, yieldThisThread } from '@shoal/core/thread';

/** One shard's turn. */
const STEP_MS = 50;

yieldThisThread('writing');

const mergers = new OpenShards<ShardMerger>();

const calls = {
  /** False when the shard has nothing to merge. */
  step(shard: string, folder: string): boolean {
    const until = performance.now() + STEP_MS;
    return (mergers.find(shard) ?? mergers.add(shard, new ShardMerger(folder))).step(() => performance.now() > until);
  },
  close: (shard: string): Promise<void> => mergers.close(shard),
};

export type MergeCalls = typeof calls;
export default answerCalls(calls);
