import type { LentContents, Verification } from '@shoal/core';
import { ShardVerifier, SnapshotExport, SnapshotImport, type CopyPurpose } from '@shoal/shard';
import type { Needs } from './lending.js';
import { OpenShards } from './open-shards.js';
import { answerCalls } from '@shoal/core/thread';

/** Work that reads or writes whole shards, each job under a token and in short steps, so that jobs take turns. */
const exporting = new OpenShards<SnapshotExport>();
const importing = new OpenShards<SnapshotImport>();
const verifying = new OpenShards<ShardVerifier>();
const STEP_MS = 100;

const calls = {
  /** Returns the snapshot's log position. */
  beginExport: (token: string, folder: string): number => exporting.add(token, new SnapshotExport(folder)).position,
  nextPiece(token: string): Uint8Array | undefined {
    const piece = exporting.get(token).nextPiece();
    return piece && new Uint8Array(piece);
  },

  beginImport: (token: string, folder: string): void => void importing.add(token, new SnapshotImport(folder)),
  takePiece: (token: string, piece: Uint8Array): void => importing.get(token).take(piece),
  finishImport: (token: string, purpose: CopyPurpose): void => importing.get(token).finish(purpose),

  beginVerify: (token: string, folder: string): void => void verifying.add(token, new ShardVerifier(folder)),
  verifySome(token: string, lent: LentContents): Verification | Needs {
    const until = performance.now() + STEP_MS;
    const verifier = verifying.get(token);
    verifier.lend(lent);
    return verifier.step(() => performance.now() > until) ?? { needs: verifier.needs };
  },

  async end(token: string): Promise<void> {
    await Promise.all([exporting.close(token), importing.close(token), verifying.close(token)]);
  },
};

export type CopyCalls = typeof calls;
export default answerCalls(calls);
