import { ShardMerger } from '@shoal/shard';
import { OpenShards } from './open-shards.js';
import { answerCalls, yieldThisThread } from '@shoal/core/thread';

/** One shard's turn. */
const STEP_MS = 50;

yieldThisThread('writing');

const mergers = new OpenShards<ShardMerger>();

const calls = {
  /** False when the shard has nothing to merge. */
  step(shard: string, folder: string, loadedBytes: number): boolean {
    const until = performance.now() + STEP_MS;
    const merger = mergers.find(shard) ?? mergers.add(shard, new ShardMerger(folder));
    return merger.step(() => performance.now() > until, loadedBytes);
  },
  close: (shard: string): Promise<void> => mergers.close(shard),
};

export type MergeCalls = typeof calls;
export default answerCalls(calls);
