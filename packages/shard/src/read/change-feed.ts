import { localId, type DocumentReads, type FeedPiece, type ShardChange } from '@shoal/core';
import type { ShardSnapshot } from './shard-snapshot.js';

function documentAt(snapshot: ShardSnapshot, serial: number, content: boolean): ShardChange {
  if (!snapshot.hasExpired(serial)) return { serial, document: snapshot.document(serial, content) };
  const { key, lang, expiresAt = 0 } = snapshot.document(serial, false);
  return { serial, removal: { key, lang, removedAt: expiresAt, expired: true } };
}

/** Undefined for a document that has been added again, and so comes later in the feed. */
function removalAt(snapshot: ShardSnapshot, serial: number): ShardChange | undefined {
  const { key, lang, removedAt, expired } = snapshot.parts.tables.removals.require(serial, snapshot.parts.at);
  if (snapshot.serialOf(localId(key, lang)) !== undefined) return undefined;
  return { serial, removal: { key, lang, removedAt, expired } };
}

/**
 * Every write moves its document to the next serial, and every removal takes one. So the two tables, read together from
 * a serial on, are the latest state of all that has changed since, and the feed needs no table of its own.
 */
export function readChanges(
  snapshot: ShardSnapshot,
  { after, limit, bytes, content }: DocumentReads['changes']['input'],
): FeedPiece {
  const { tables, state, at } = snapshot.parts;
  const { lastSerial: head, forgottenSerial: forgotten, begunAt } = state;
  const piece: FeedPiece = { changes: [], reached: Math.max(after, head), head, forgotten, begunAt };
  if (after >= head) return piece;
  const range = { start: after + 1, limit: limit + 1 };
  const removals = new Set(tables.removals.keys(range, at));
  const serials = [...tables.documents.keys(range, at), ...removals].sort((a, b) => a - b);
  let size = 0;
  for (const [seen, serial] of serials.entries()) {
    if (seen === limit || size >= bytes) return { ...piece, reached: serial - 1 };
    const change = removals.has(serial) ? removalAt(snapshot, serial) : documentAt(snapshot, serial, content);
    if (change) piece.changes.push(change);
    if (change && 'document' in change) size += snapshot.parts.contents.sizeOf(change.document);
  }
  return piece;
}
