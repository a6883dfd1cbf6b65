import { rm } from 'node:fs/promises';
import { newId } from '@shoal/bus';
import { ShoalError, messageOf, type ShardRequest } from '@shoal/core';
import { markUnsynced, type CopyPurpose } from '@shoal/shard';
import type { Surroundings } from '../surroundings.js';

const BEGIN_MS = 10_000;
const PIECE_MS = 20_000;

export interface CopyOrder extends ShardRequest {
  /** Who may have the shard, in the order to ask. */
  sources: string[];
  /** A source that has applied less of the log will not do. */
  atLeast: number;
  purpose: CopyPurpose;
  inMemory?: boolean;
  signal?: AbortSignal;
}

/** Copies a shard from the first source that gives it whole, and resolves to the scratch folder that holds it. */
export async function fetchCopy(surroundings: Surroundings, order: CopyOrder): Promise<string> {
  const reasons: string[] = [];
  for (const source of order.sources) {
    const draft = surroundings.folder.draftPath();
    try {
      await copyFrom(surroundings, source, order, draft);
      return draft;
    } catch (error) {
      await rm(draft, { recursive: true, force: true });
      order.signal?.throwIfAborted();
      reasons.push(`${source}: ${messageOf(error)}`);
    }
  }
  const why =
    reasons.length > 0 ? `no other worker could give a copy (${reasons.join('; ')})` : 'there is no other copy';
  throw new ShoalError('unavailable', why);
}

async function copyFrom(
  { peers, threads, folder }: Surroundings,
  source: string,
  order: CopyOrder,
  draft: string,
): Promise<void> {
  const { collection, shard, atLeast, purpose, signal } = order;
  const checkRoom = async (): Promise<void> => {
    if ((await folder.room()) === 0) throw new ShoalError('diskFull', 'this disk has no room for it');
  };
  await checkRoom();
  const token = await peers.call(source, 'snapshotBegin', { collection, shard, atLeast }, BEGIN_MS);
  const job = newId();
  try {
    if (order.inMemory) markUnsynced(draft);
    await threads.copy.call('beginImport', job, draft);
    // The next piece travels while the last is stored.
    for (let index = 0, piece: Uint8Array | null | undefined; piece !== null; index++) {
      signal?.throwIfAborted();
      await checkRoom();
      [piece] = await Promise.all([
        peers.call(source, 'snapshotPiece', { token, index }, PIECE_MS),
        piece && threads.copy.call('takePiece', job, new Uint8Array(piece)),
      ]);
    }
    await threads.copy.call('finishImport', job, purpose);
  } finally {
    await threads.copy.call('end', job);
  }
}
