import type { IndexSpec } from '@shoal/core';
import { buildShardIndex } from '@shoal/shard';
import { faissOnThisThread } from './faiss-on-thread.js';
import { answerCalls, yieldThisThread } from '@shoal/core/thread';

yieldThisThread('background');

const calls = {
  /** Gives up soon after `cancel[0]` is set. */
  build: (folder: string, spec: IndexSpec, cancel: Int32Array): Promise<void> =>
    buildShardIndex(folder, spec, { faiss: faissOnThisThread(), cancelled: () => Atomics.load(cancel, 0) !== 0 }),
};

export type IndexCalls = typeof calls;
export default answerCalls(calls);
