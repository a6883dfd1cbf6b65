import { localId, type Filters, type ShardCounts } from '@shoal/core';
import { countDocuments, expiredSerials, hasExpired, matchingSerials } from '@shoal/fulltext';
import type { OwnerFilter } from '@shoal/vector';
import { tablesOf } from '../storage/generations.js';
import { countDocument, originOf } from '../storage/stored-document.js';
import { serialFilter } from './serial-filter.js';
import type { SnapshotParts } from './shard-snapshot.js';

/** The unexpired documents that pass the filters, for the vector indexes. Undefined when that is every document. */
export function ownerFilter({ index, state }: SnapshotParts, filters: Filters): OwnerFilter | undefined {
  const total = state.counts.documents;
  if (filters.filter.length > 0 || filters.ranges) return serialFilter(matchingSerials(index, filters), total);
  const size = countDocuments(index);
  if (size === total) return undefined;
  const has = (serial: number): boolean => !hasExpired(index, serial);
  return { size, total, has, owners: () => matchingSerials(index, filters) };
}

/** The counts as they will be after the next sweep. It reads each document that waits for that. */
export function unexpiredCounts({ index, state, tables, at }: SnapshotParts): ShardCounts {
  const counts = { ...state.counts };
  const { pending, embeddings } = tablesOf(tables, state);
  for (const serial of expiredSerials(index)) {
    const document = tables.documents.require(serial, at);
    countDocument(counts, localId(document.key, document.lang), document, -1);
    const { chunks = 0, error } = embeddings.get(serial, at) ?? {};
    counts.vectors -= chunks;
    if (chunks > 0) counts.embedded--;
    if (error !== undefined) counts.unembeddable--;
    if (pending.bytes(serial, at)) counts.pending--;
    if (document.version === 1) continue;
    const origin = originOf({ serial, document });
    counts.revisions -= tables.revisions.keys({ start: [origin, 0], end: [origin, Infinity] }, at).length;
  }
  return counts;
}
