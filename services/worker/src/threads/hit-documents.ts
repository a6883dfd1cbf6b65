import { ShoalError, checkReplySize, sizeOfDocument } from '@shoal/core';
import type { Attachment, Document, QueryReply, ShardHit } from '@shoal/core';
import { fuse, likelyHits } from '@shoal/ranking';
import type { ShardSnapshot } from '@shoal/shard';
import type { Snapshots } from './held-snapshots.js';

function snapshotOf(snapshots: Snapshots, shard: string): ShardSnapshot {
  const snapshot = snapshots.get(shard);
  if (!snapshot) throw new ShoalError('stale', `the query holds no snapshot of shard ${shard}`);
  return snapshot;
}

function hitsToAttach({ text, vector, list }: QueryReply, { page, fusion }: Attachment, share: number): ShardHit[] {
  if (text && vector && fusion) {
    // Fusing a part only roughly foretells the order of the whole, so it gives a page however small its share.
    return fuse(text, vector.hits, fusion)
      .slice(0, page)
      .map(({ hit }) => hit);
  }
  const hits = text ?? vector?.hits ?? list?.hits ?? [];
  return page === undefined ? hits : hits.slice(0, likelyHits(page, share));
}

/** Gives the best hits of a reply their documents. False when the budget ran out first. */
export function attachDocuments(snapshots: Snapshots, reply: QueryReply, attach: Attachment, share: number): boolean {
  let left = attach.budget;
  for (const hit of hitsToAttach(reply, attach, share)) {
    if (left <= 0) return false;
    hit.document = snapshotOf(snapshots, hit.shard).document(hit.serial, attach.content);
    left -= sizeOfDocument(hit.document);
  }
  return true;
}

/** For hits that earlier snapshots gave. A serial names one version of a document, and goes when that is replaced. */
export function checkCurrent(snapshots: Snapshots, shards: string[], serials: number[][]): void {
  for (const [place, shard] of shards.entries()) {
    const {
      tables: { documents },
      at,
    } = snapshotOf(snapshots, shard).parts;
    if (serials[place].every((serial) => documents.bytes(serial, at))) continue;
    throw new ShoalError('stale', 'a hit was replaced before its document was read');
  }
}

export function readDocuments(
  snapshots: Snapshots,
  shards: string[],
  serials: number[][],
  content: boolean,
): Document[][] {
  let size = 0;
  return shards.map((shard, place) =>
    serials[place].map((serial) => {
      const document = snapshotOf(snapshots, shard).document(serial, content);
      size += sizeOfDocument(document);
      checkReplySize(size);
      return document;
    }),
  );
}
