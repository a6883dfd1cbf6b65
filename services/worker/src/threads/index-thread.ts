import type { IndexSpec } from '@shoal/core';
import { yieldThisThread } from '@shoal/embed';
import { buildShardIndex } from '@shoal/shard';
import { faissOnThisThread } from './faiss-on-thread.js';
import { answerCalls } from '@shoal/core/thread';

yieldThisThread();

const calls = {
  /** Gives up soon after `cancel[0]` is set. */
  build: (folder: string, spec: IndexSpec, cancel: Int32Array): Promise<void> =>
    buildShardIndex(folder, spec, { faiss: faissOnThisThread(), cancelled: () => Atomics.load(cancel, 0) !== 0 }),
};

export type IndexCalls = typeof calls;
export default answerCalls(calls);
