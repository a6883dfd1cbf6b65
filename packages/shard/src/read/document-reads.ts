import { checkReplySize, compareText, localId } from '@shoal/core';
import type { Document, DocumentReads, MetaFilter, RevisionChoice } from '@shoal/core';
import { matchingSerials, randomSerial, serialsNearHash, type Checkpoint } from '@shoal/fulltext';
import type { RevisionKey, StoredDocument } from '../storage/records.js';
import { originOf, toDocument } from '../storage/stored-document.js';
import { readChanges } from './change-feed.js';
import type { Readers } from './shard-reads.js';
import type { ShardSnapshot } from './shard-snapshot.js';

function readWithinLimit<Item>({ parts }: ShardSnapshot, items: Item[], read: (item: Item) => Document): Document[] {
  let bytes = 0;
  return items.map((item) => {
    const document = read(item);
    checkReplySize((bytes += parts.contents.sizeOf(document)));
    return document;
  });
}

function readRevisions(
  snapshot: ShardSnapshot,
  serial: number,
  { offset, limit, updatedAt, version }: RevisionChoice,
): { revisions: Document[]; total: number } {
  const { tables, contents, at } = snapshot.parts;
  const current = tables.documents.require(serial, at);
  const origin = originOf({ serial, document: current });
  const keys = tables.revisions.keys({ start: [origin, 0], end: [origin, Infinity] }, at);
  if (current.saveRevision) keys.push([origin, current.version]);
  const isCurrent = (key: RevisionKey): boolean => key[1] === current.version;
  const stored = (key: RevisionKey): StoredDocument => (isCurrent(key) ? current : tables.revisions.require(key, at));
  const chosen = keys
    .toReversed()
    .filter((key) => version === undefined || key[1] === version)
    .filter((key) => updatedAt === undefined || stored(key).updatedAt === updatedAt)
    .slice(offset, offset + limit);
  const revisions = readWithinLimit(snapshot, chosen, (key) =>
    toDocument(stored(key), isCurrent(key) ? contents.read(serial, at) : contents.readRevision(key, at)),
  );
  return { revisions, total: keys.length };
}

function* withHash(snapshot: ShardSnapshot, hash: string, checkpoint: Checkpoint): Generator<[string, number]> {
  const { index, tables, at } = snapshot.parts;
  for (const serial of serialsNearHash(index, hash)) {
    checkpoint();
    const document = tables.documents.require(serial, at);
    if (document.hash === hash) yield [localId(document.key, document.lang), serial];
  }
}

function drawSerials(snapshot: ShardSnapshot, count: number, filter: MetaFilter): { drawn: number[]; total: number } {
  const { index, state } = snapshot.parts;
  const live = snapshot.documents;
  // Drawing again after a repeat or an expired document is cheap while both are rare.
  if (filter.length === 0 && (count === 0 || (2 * count <= live && 2 * live >= state.counts.documents))) {
    const drawn = new Set<number>();
    while (drawn.size < count) drawn.add(randomSerial(index, Math.random));
    return { drawn: [...drawn], total: live };
  }
  const serials = matchingSerials(index, { filter });
  for (let at = 0; at < Math.min(count, serials.length); at++) {
    const other = at + Math.floor(Math.random() * (serials.length - at));
    [serials[at], serials[other]] = [serials[other], serials[at]];
  }
  return { drawn: serials.slice(0, count), total: serials.length };
}

export const DOCUMENT_READS: Readers<keyof DocumentReads> = {
  documentMeta(snapshot, id) {
    const serial = snapshot.serialOf(id);
    return serial === undefined ? null : snapshot.document(serial, false);
  },

  revisions(snapshot, choice) {
    const serial = snapshot.serialOf(choice.id);
    return serial === undefined ? null : readRevisions(snapshot, serial, choice);
  },

  documentsByHash(snapshot, { hash, limit, content }, { checkpoint }) {
    const found = [...withHash(snapshot, hash, checkpoint)].sort(([a], [b]) => compareText(a, b));
    const documents = readWithinLimit(snapshot, found.slice(0, limit), ([, serial]) =>
      snapshot.document(serial, content),
    );
    return { documents, total: found.length };
  },

  idsByHash(snapshot, { hash, limit }, { checkpoint }) {
    const ids: string[] = [];
    for (const [id] of withHash(snapshot, hash, checkpoint)) if (ids.push(id) === limit) break;
    return ids;
  },

  sample(snapshot, { count, filter, content }) {
    const { drawn, total } = drawSerials(snapshot, count, filter);
    return { documents: readWithinLimit(snapshot, drawn, (serial) => snapshot.document(serial, content)), total };
  },

  changes: readChanges,
};
