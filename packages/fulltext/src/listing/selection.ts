import type { ListOrder, MetaFilter } from '@shoal/core';
import type { DocSet } from '../filter/doc-set.js';
import { matchFilters } from '../filter/meta-filter.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import { countLive, isLive, type SegmentView } from '../segment/segment-view.js';
import { comparisonFor, nameOfOrder, orderOf } from './orders.js';

/** Matches that are rarer than one in this many are sorted by themselves, and not picked from the segment's order. */
const SPARSE = 256;
/** Matches that are commoner than one in this many fill a page from the very start of that order. */
const DENSE = 32;

/** A filter, with the name that segments cache its matches under. */
export interface NamedFilter {
  filter: MetaFilter;
  name: string;
}

export function namedFilter(filter: MetaFilter): NamedFilter {
  return { filter, name: `\xfc${JSON.stringify(filter)}` };
}

/** Documents in an order. The first `skip` were gone after `deleted` deletions, and later snapshots start behind them. */
interface Run {
  docs: Uint32Array;
  skip: number;
  deleted: number;
}

/**
 * The documents of one segment that pass a filter. It is worked out once and cached, and follows deletions one by one,
 * so that neither a later page nor its total costs more in a larger segment.
 */
export class Selection {
  private readonly name: string;
  /** Undefined when it holds all of the segment, or nothing. */
  private readonly set: DocSet | undefined;
  private size: number = 0;
  private hasBeenListed: boolean = false;
  /** It holds `held` of the segment's first `among` deletions. */
  private counted: { among: number; held: number } = { among: 0, held: 0 };

  private constructor({ segment }: SegmentView, storage: SegmentStorage, { filter, name }: NamedFilter) {
    this.name = name;
    if (filter.length === 0) this.size = segment.documents;
    else this.set = matchFilters(segment, storage, { filter });
    this.set?.forEach(() => this.size++);
  }

  static of(view: SegmentView, storage: SegmentStorage, filter: NamedFilter): Selection {
    const select = (): { value: Selection; bytes: number } => {
      const value = new Selection(view, storage, filter);
      return { value, bytes: 2 * filter.name.length + (value.set ? view.info.documents / 8 : 0) };
    };
    return view.segment.cache.derived(filter.name, select);
  }

  /** Whether or not it has been deleted. */
  has(doc: number): boolean {
    return this.set ? this.set.has(doc) : this.size > 0;
  }

  /** How many are live in a snapshot. */
  count(view: SegmentView): number {
    if (!this.set) return this.size > 0 ? countLive(view) : 0;
    const { info, deletions, expired } = view;
    let { among, held } = this.counted;
    for (; among < info.deleted; among++) if (this.set.has(deletions.docAt(among))) held++;
    this.counted = { among, held };
    for (; among > info.deleted; among--) if (this.set.has(deletions.docAt(among - 1))) held--;
    for (const doc of expired?.docs ?? []) if (this.set.has(doc)) held++;
    return this.size - held;
  }

  /** In ascending order, and only those that are live in a snapshot. */
  forEachLive(view: SegmentView, visit: (doc: number) => void): void {
    if (this.set) this.set.forEach((doc) => isLive(view, doc) && visit(doc));
    else for (let doc = 0; doc < this.size; doc++) if (isLive(view, doc)) visit(doc);
  }

  /** All that are live in a snapshot, and perhaps others among them: test each. */
  inOrder(view: SegmentView, storage: SegmentStorage, order: ListOrder): Uint32Array {
    const isFirst = !this.hasBeenListed;
    this.hasBeenListed = true;
    // Picking the matches out takes a pass over the segment, which pays only for a filter that comes again.
    if (isFirst && this.size * DENSE >= view.info.documents) return orderOf(view, storage, order);
    const sort = (): { value: Run; bytes: number } => {
      const docs = this.sorted(view, storage, order);
      return { value: { docs, skip: 0, deleted: 0 }, bytes: 2 * this.name.length + docs.byteLength };
    };
    const run = view.segment.cache.derived(this.name + nameOfOrder(order), sort);
    // Updates delete the oldest documents first, which are the very ones that a listing by time starts with.
    if (view.info.deleted < run.deleted) return run.docs;
    while (run.skip < run.docs.length && view.deletions.has(run.docs[run.skip], view.info.deleted)) run.skip++;
    run.deleted = view.info.deleted;
    return run.docs.subarray(run.skip);
  }

  private sorted(view: SegmentView, storage: SegmentStorage, order: ListOrder): Uint32Array {
    const { set, size } = this;
    if (size === view.info.documents) return orderOf(view, storage, order);
    const docs = new Uint32Array(size);
    let filled = 0;
    if (set && size * SPARSE >= view.info.documents) {
      const all = orderOf(view, storage, order);
      for (let at = 0; filled < size; at++) if (set.has(all[at])) docs[filled++] = all[at];
      return docs;
    }
    set?.forEach((doc) => (docs[filled++] = doc));
    const compare = comparisonFor(order, storage);
    return docs.sort((a, b) => compare(view, a, view, b));
  }
}
