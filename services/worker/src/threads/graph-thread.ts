import { yieldThisThread } from '@shoal/embed';
import { buildShardGraph } from '@shoal/shard';
import type { GraphBuild } from '@shoal/vector';
import { faissOnThisThread } from './faiss-on-thread.js';
import { answerCalls } from './thread.js';

yieldThisThread();

const calls = {
  /** Gives up soon after `cancel[0]` is set. */
  async build(folder: string, build: GraphBuild, cancel: Int32Array): Promise<void> {
    const faiss = faissOnThisThread();
    if (faiss) await buildShardGraph(folder, build, { faiss, cancelled: () => Atomics.load(cancel, 0) !== 0 });
  },
};

export type GraphCalls = typeof calls;
export default answerCalls(calls);
