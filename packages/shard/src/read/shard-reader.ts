import { join } from 'node:path';
import type { Outcome } from '@shoal/core';
import { SegmentSet, withoutExpired, type BlockCache, type SegmentView } from '@shoal/fulltext';
import { VectorIndex, type Faiss } from '@shoal/vector';
import { ContentStore } from '../storage/content-store.js';
import type { ShardState } from '../storage/records.js';
import { SegmentPages } from '../storage/segment-pages.js';
import { ShardStore } from '../storage/shard-store.js';
import { ShardSnapshot } from './shard-snapshot.js';
import { INDEX_FOLDER } from './vector-indexes.js';

/** Searches a shard from one thread, keeping its segments and vector indexes open between snapshots. */
export class ShardReader {
  private readonly store: ShardStore;
  private readonly contents: ContentStore;
  private readonly segments: SegmentSet;
  private readonly vectors: VectorIndex;
  private latest: { commits: number; state: ShardState; views: SegmentView[] } | undefined;

  /** `cache` is shared by the readers of the thread. */
  constructor(folder: string, options: { cache: BlockCache; faiss: Faiss | undefined }) {
    this.store = new ShardStore(folder);
    this.contents = new ContentStore(this.store.tables);
    this.segments = new SegmentSet(options.cache);
    this.vectors = new VectorIndex({ folder: join(folder, INDEX_FOLDER), faiss: options.faiss });
  }

  /** The size of its LMDB file. */
  get bytes(): number {
    return this.store.bytes;
  }

  /** Holds every write that has been applied so far, less what has expired by `now`, in Unix milliseconds. */
  snapshot(now = 0): ShardSnapshot {
    const { store, vectors } = this;
    const at = { transaction: store.begin() };
    try {
      const storage = new SegmentPages(store.tables, at);
      const commits = store.commits(at);
      if (this.latest?.commits !== commits) {
        const state = store.state(at);
        this.latest = { commits, state, views: this.segments.open(state.segments, storage) };
      }
      const { state, views } = this.latest;
      const whole = { views, storage };
      const index = state.counts.expiring > 0 ? withoutExpired(whole, Math.floor(now / 1000)) : whole;
      return new ShardSnapshot({ tables: store.tables, contents: this.contents, at, state, index, vectors });
    } catch (error) {
      at.transaction.done();
      throw error;
    }
  }

  /** Undefined for an operation that has not been applied, or has been forgotten. */
  outcomes(operations: string[]): (Outcome | undefined)[] {
    return this.store.read((at) => operations.map((operation) => this.store.tables.outcomes.get(operation, at)));
  }

  /** Release its snapshots first. */
  close(): Promise<void> {
    this.segments.close();
    this.vectors.close();
    return this.store.close();
  }
}
