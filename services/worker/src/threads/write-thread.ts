import type { CompressionSettings, LogRecord } from '@shoal/core';
import { ShardWriter, type PendingDocument, type PendingLimits, type Progress } from '@shoal/shard';
import { OpenShards } from './open-shards.js';
import { answerCalls, yieldThisThread } from '@shoal/core/thread';

yieldThisThread('writing');

const writers = new OpenShards<ShardWriter>();

const calls = {
  open: (shard: string, folder: string, compression: CompressionSettings): Progress =>
    writers.add(shard, new ShardWriter(folder, compression)).progress(),
  apply: (shard: string, records: LogRecord[]): Progress => writers.get(shard).apply(records),
  narrow: (shard: string, fromSerial: number): number | undefined => writers.get(shard).narrow(fromSerial),
  progress: (shard: string): Progress => writers.get(shard).progress(),
  pending: (shard: string, most: PendingLimits): PendingDocument[] => writers.get(shard).pendingDocuments(most),
  close: (shard: string): Promise<void> => writers.close(shard),
};

export type WriteCalls = typeof calls;
export default answerCalls(calls);
