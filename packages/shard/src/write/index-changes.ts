import { serialOfId } from '@shoal/fulltext';
import type { IdFilter, IndexSnapshot, IndexedDocument, SegmentBuilder } from '@shoal/fulltext';
import type { ShardState } from '../storage/records.js';
import { PageBuffer, recordDeletions } from '../storage/segment-pages.js';
import type { Tables } from '../storage/shard-store.js';

/** What one transaction does to the index: at most one new segment, and deletions from the older ones. */
export class IndexChanges {
  private readonly index: IndexSnapshot;
  private readonly ids: IdFilter;
  /** By id, in the order of their serials. */
  private readonly added: Map<string, IndexedDocument> = new Map();
  /** Serials in the older segments. */
  private readonly deleted: Set<number> = new Set();
  private followed: boolean = false;

  /** `index` is as the transaction found it. `ids` is kept from one transaction to the next. */
  constructor(index: IndexSnapshot, ids: IdFilter) {
    this.index = index;
    this.ids = ids;
  }

  serialOf(id: string): number | undefined {
    const serial = this.added.get(id)?.serial ?? this.storedSerialOf(id);
    return serial !== undefined && this.deleted.has(serial) ? undefined : serial;
  }

  /** Remove its earlier version first. */
  add(document: IndexedDocument): void {
    this.added.set(document.id, document);
  }

  remove(id: string, serial: number): void {
    if (!this.added.delete(id)) this.deleted.add(serial);
  }

  store(tables: Tables, state: ShardState, builder: SegmentBuilder): void {
    const deleted = [...this.deleted].sort((a, b) => a - b);
    let from = 0;
    for (const segment of state.segments) {
      let to = from;
      while (to < deleted.length && deleted[to] <= segment.lastSerial) to++;
      recordDeletions(tables, segment, deleted.slice(from, to));
      from = to;
    }

    if (this.added.size === 0) return;
    const pages = new PageBuffer();
    const written = builder.build([...this.added.values()], pages.sink);
    const id = ++state.lastSegment;
    pages.storeAll(tables, id);
    state.segments.push({ ...written, id, deleted: 0 });
  }

  /** The filter is brought up to date at the first lookup, so that a copy which is only read never builds it. */
  private storedSerialOf(id: string): number | undefined {
    if (!this.followed) this.ids.follow(this.index.views, this.index.storage);
    this.followed = true;
    return serialOfId(this.index, id, this.ids);
  }
}
