import { localId, type DataChange, type TruncationPlace } from '@shoal/core';
import type { ContentStore } from '../storage/content-store.js';
import type { RevisionKey, ShardState } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { originOf, type Version } from '../storage/stored-document.js';

/** The documents, or revisions, that one truncate record looks at. Other writes wait behind it. */
const TRUNCATED_AT_ONCE = 2000;

/**
 * What one transaction does to the revisions. The current version of a document is its newest revision, if it was
 * written as one, and is copied among the others only when it is replaced.
 */
export class RevisionChanges {
  private readonly tables: Tables;
  private readonly state: ShardState;
  private readonly contents: ContentStore;

  constructor(tables: Tables, state: ShardState, contents: ContentStore) {
    this.tables = tables;
    this.state = state;
    this.contents = contents;
  }

  keep(replaced: Version): void {
    if (!replaced.document.saveRevision) return;
    const key: RevisionKey = [originOf(replaced), replaced.document.version];
    this.tables.revisions.put(key, replaced.document);
    this.contents.copyToRevision(replaced.serial, key);
    this.state.counts.revisions++;
  }

  forget(removed: Version): void {
    if (removed.document.version > 1) for (const key of this.keysOf(originOf(removed))) this.remove(key);
  }

  /** Returns where to go on from. Documents that are added meanwhile are left alone, so that it ends under any load. */
  truncate(
    { keep, from }: Extract<DataChange, { kind: 'truncate' }>,
    find: (id: string) => Version | undefined,
  ): TruncationPlace | undefined {
    const place = from ?? { pass: keep === 0 ? 'documents' : 'revisions', first: 1, last: this.state.lastSerial };
    return place.pass === 'documents' ? this.unmarkCurrent(place) : this.removeOldest(place, keep, find);
  }

  private unmarkCurrent({ first, last }: TruncationPlace): TruncationPlace {
    const { documents } = this.tables;
    const serials = documents.keys({ start: first, end: last + 1, limit: TRUNCATED_AT_ONCE + 1 }, {});
    const next = serials.splice(TRUNCATED_AT_ONCE).at(0);
    for (const serial of serials) {
      const { saveRevision, ...document } = documents.require(serial, {});
      if (!saveRevision) continue;
      this.contents.replace(serial, document);
      this.state.counts.revisions--;
    }
    return { pass: next === undefined ? 'revisions' : 'documents', first: next ?? 1, last };
  }

  private removeOldest(
    { first, last }: TruncationPlace,
    keep: number,
    find: (id: string) => Version | undefined,
  ): TruncationPlace | undefined {
    const table = this.tables.revisions;
    let seen = 0;
    for (let origin = first; ; origin++) {
      const oldest = table.keys({ start: [origin, 0], end: [last + 1, 0], limit: 1 }, {}).at(0);
      if (!oldest) return undefined;
      [origin] = oldest;
      if (seen >= TRUNCATED_AT_ONCE) return { pass: 'revisions', first: origin, last };
      const keys = this.keysOf(origin);
      const { key, lang } = table.require(oldest, {});
      const room = find(localId(key, lang))?.document.saveRevision ? keep - 1 : keep;
      for (const each of keys.slice(0, Math.max(0, keys.length - room))) this.remove(each);
      seen += keys.length;
    }
  }

  private keysOf(origin: number): RevisionKey[] {
    return this.tables.revisions.keys({ start: [origin, 0], end: [origin, Infinity] }, {});
  }

  private remove(key: RevisionKey): void {
    this.tables.revisions.remove(key);
    this.contents.removeRevision(key);
    this.state.counts.revisions--;
  }
}
