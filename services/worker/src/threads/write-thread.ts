import { encode, type CompressionSettings, type LogRecord, type Outcome } from '@shoal/core';
import { ShardWriter, type PendingDocument, type PendingLimits, type Progress } from '@shoal/shard';
import { OpenShards } from './open-shards.js';
import { answerCalls, yieldThisThread } from '@shoal/core/thread';

yieldThisThread('writing');

const writers = new OpenShards<ShardWriter>();

const calls = {
  open: (shard: string, folder: string, compression: CompressionSettings): Progress =>
    writers.add(shard, new ShardWriter(folder, compression)).progress(),
  /** The outcomes come encoded, by operation, as they go on to a coordinator. */
  apply(shard: string, records: LogRecord[]): { progress: Progress; outcomes: Map<string, Uint8Array> } {
    const outcomes = new Map<string, Outcome>();
    const progress = writers.get(shard).apply(records, outcomes);
    // A view would drag the whole of the encoder's buffer to the main thread.
    const encoded = Array.from(outcomes, ([operation, each]) => [operation, new Uint8Array(encode(each))] as const);
    return { progress, outcomes: new Map(encoded) };
  },
  narrow: (shard: string, fromSerial: number): number | undefined => writers.get(shard).narrow(fromSerial),
  progress: (shard: string): Progress => writers.get(shard).progress(),
  pending: (shard: string, most: PendingLimits): PendingDocument[] => writers.get(shard).pendingDocuments(most),
  close: (shard: string): Promise<void> => writers.close(shard),
};

export type WriteCalls = typeof calls;
export default answerCalls(calls);
