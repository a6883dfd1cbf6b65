import { BlockCache, SegmentSet, mergeSegments, planMerges, planTail } from '@shoal/fulltext';
import type { SegmentInfo, WrittenSegment } from '@shoal/fulltext';
import type { ShardState } from '../storage/records.js';
import { PageBuffer, SegmentPages, recordDeletions, removeSegment } from '../storage/segment-pages.js';
import { ShardStore } from '../storage/shard-store.js';

/** A long merge stores its output in pieces of this size, so that it holds neither much memory nor the write lock. */
const STORE_AT_BYTES = 4 * 1024 * 1024;

interface Merge {
  /** As they were when it began. */
  inputs: SegmentInfo[];
  bytes: number;
  pages: PageBuffer;
  work: Generator<void, WrittenSegment | undefined>;
  /** Taken when the first page is stored. */
  id?: number;
}

/**
 * Merges a shard's segments, beside its writer. Several merges can be under way, and the smallest goes first, so a long
 * one does not let new segments pile up. Merging changes no result.
 */
export class ShardMerger {
  private readonly store: ShardStore;
  private readonly storage: SegmentPages;
  private merges: Merge[] = [];

  constructor(folder: string) {
    this.store = new ShardStore(folder);
    this.storage = new SegmentPages(this.store.tables, {});
  }

  /**
   * Works until `enough` says so or a merge ends. False when there was nothing to do. `loadedBytes` is the size of a bulk load
   * that has ended: if there is no other work, the small segments that it left are joined, since each costs every search.
   */
  step(enough: () => boolean, loadedBytes: number = 0): boolean {
    try {
      const result = this.store.read((at) => {
        // Only this merger removes segments, so any snapshot has the inputs of its merges.
        this.storage.at = at;
        this.plan(this.store.state(at), loadedBytes);
        const merge = this.merges.at(0);
        let next = merge?.work.next();
        while (merge && !next?.done && !enough() && merge.pages.waitingBytes < STORE_AT_BYTES) next = merge.work.next();
        return next;
      });
      if (!result) return false;
      this.save(this.merges[0], result);
      return true;
    } catch (error) {
      // What they have stored stays listed as unfinished, and goes with the next merge that ends.
      this.merges = [];
      throw error;
    }
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private plan(state: ShardState, loadedBytes: number): void {
    const busy = new Set(this.merges.flatMap(({ inputs }) => inputs.map(({ id }) => id)));
    const due = planMerges(state.segments, busy);
    if (loadedBytes > 0 && due.length + busy.size === 0) due.push(...planTail(state.segments, loadedBytes));
    for (const inputs of due) {
      const pages = new PageBuffer();
      const views = new SegmentSet(new BlockCache(0)).open(inputs, this.storage);
      const bytes = inputs.reduce((sum, input) => sum + input.bytes, 0);
      this.merges.push({ inputs, bytes, pages, work: mergeSegments(views, this.storage, pages.sink) });
    }
    this.merges.sort((a, b) => a.bytes - b.bytes);
  }

  private save(merge: Merge, result: IteratorResult<void, WrittenSegment | undefined>): void {
    if (!result.done && merge.pages.waitingBytes < STORE_AT_BYTES) return;
    this.store.write((state) => {
      if (merge.id === undefined) state.unfinished.push((merge.id = ++state.lastSegment));
      if (result.done) this.replaceInputs(state, merge, result.value && { ...result.value, id: merge.id, deleted: 0 });
      else merge.pages.storeFullPages(this.store.tables, merge.id);
    });
  }

  private replaceInputs(state: ShardState, merge: Merge, output: SegmentInfo | undefined): void {
    const { tables } = this.store;
    const first = state.segments.findIndex(({ id }) => id === merge.inputs[0].id);
    const replaced = state.segments.splice(first, merge.inputs.length, ...(output ? [output] : []));
    if (output) {
      merge.pages.storeAll(tables, output.id);
      const deletedMeanwhile = replaced.flatMap(({ id, deleted }, input) => [
        ...this.storage.deletedSerials(id, merge.inputs[input].deleted, deleted),
      ]);
      recordDeletions(tables, output, deletedMeanwhile);
    }
    for (const { id } of replaced) removeSegment(tables, id);

    this.merges.shift();
    const underWay = this.merges.flatMap(({ id }) => id ?? []);
    for (const id of state.unfinished) if (id !== merge.id && !underWay.includes(id)) removeSegment(tables, id);
    state.unfinished = underWay;
  }
}
