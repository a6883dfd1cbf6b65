import { ShoalError, messageOf, toFailure, unseal } from '@shoal/core';
import type {
  Change,
  CompressionSettings,
  LogEntry,
  LogRecord,
  Member,
  Outcome,
  PlanProgress,
  ShardPhase,
} from '@shoal/core';
import { BlockCache, IdFilter, SegmentBuilder, SegmentSet } from '@shoal/fulltext';
import { ContentStore } from '../storage/content-store.js';
import { findGeneration, planProgressOf, tablesOf } from '../storage/generations.js';
import { beginNewLog, type ShardState } from '../storage/records.js';
import { SegmentPages, removeSegment } from '../storage/segment-pages.js';
import { ShardStore } from '../storage/shard-store.js';
import { applyControl, isControl } from './control-changes.js';
import { DocumentChanges } from './document-changes.js';
import { applyGenerationChange, isGenerationChange } from './generation-changes.js';
import { IndexChanges } from './index-changes.js';
import { applyWithObjects } from './object-changes.js';
import { applyOnce } from './operation-ledger.js';
import { upgradeShard } from './upgrade.js';

export interface Progress {
  /** The last log record that is applied and on disk. */
  position: number;
  /** It moves with every put and delete, and not with an embedding. */
  lastSerial: number;
  segments: number;
  /** Documents that wait to be embedded. */
  pending: number;
  plan: PlanProgress;
  /** Documents that have an expiry. */
  expiring: number;
  outbox: ShardState['outbox'];
  members: Member[];
  phase: ShardPhase;
  /** The shard whose log this one follows, until it has been narrowed. */
  parent?: string;
  /** Of its LMDB file. */
  bytes: number;
}

export interface PendingLimits {
  documents: number;
  characters: number;
  generation?: number;
}

export interface PendingDocument {
  serial: number;
  content: string;
}

/* The writers of a thread share these. The cache holds the pages of ids and serials that updates and deletes look up. */
const idCache = new BlockCache(32 * 2 ** 20);
const builder = new SegmentBuilder();

/** Applies a shard's log. Open it before any other handle on the shard: it creates or upgrades the shard, and clears up a crash. */
export class ShardWriter {
  private readonly store: ShardStore;
  private readonly contents: ContentStore;
  private readonly segments: SegmentSet = new SegmentSet(idCache);
  private readonly ids: IdFilter = new IdFilter();

  constructor(folder: string, compression?: CompressionSettings) {
    const store = (this.store = new ShardStore(folder));
    this.contents = new ContentStore(store.tables, compression);
    upgradeShard(store);
    if (store.read((at) => store.state(at)).unfinished.length === 0) return;
    store.write((state) => state.unfinished.splice(0).forEach((id) => removeSegment(store.tables, id)));
  }

  progress(): Progress {
    return this.progressOf(this.store.read((at) => this.store.state(at)));
  }

  /**
   * Applies records in one transaction, all or none. Those applied before are passed over. A gap or a damaged record
   * gives 'behind': the files are sound, but only another copy's can take them further. `outcomes` gains those of the
   * operations that it runs, which hold only if it returns.
   */
  apply(records: LogRecord[], outcomes?: Map<string, Outcome>): Progress {
    const { tables, folder } = this.store;
    return this.changeDocuments((state, documents, index) => {
      const parts = { tables, state, index, documents, contents: this.contents };
      const apply = (change: Change, time: number): Outcome => {
        if (isControl(change)) return applyControl(state, change);
        if (state.phase !== 'open') return { results: [], sealed: true };
        return isGenerationChange(change)
          ? applyGenerationChange(tables, state, change)
          : applyWithObjects(parts, change, time);
      };
      for (const record of records) {
        // Every child of a split must part from its parent at the same record.
        if (record.position <= state.position || (state.inherits && state.phase !== 'open')) continue;
        for (const entry of entriesOf(record, state.position, folder)) {
          const outcome = applyOnce(tables, entry, (change) => apply(change, entry.time));
          if (outcome) outcomes?.set(entry.operation, outcome);
        }
        state.position = record.position;
      }
    });
  }

  /**
   * Turns a sealed copy of a split's parent into the child, some documents at a time, by deleting those outside its
   * range. Pass 0, then each result, until that is undefined. After a crash, start again from 0.
   */
  narrow(fromSerial: number): number | undefined {
    let next: number | undefined;
    this.changeDocuments((state, documents) => {
      if (!state.inherits || state.phase === 'open') throw new Error(`${this.store.folder} is not a sealed child`);
      next = documents.narrow(state.inherits.range, fromSerial);
      if (next === undefined) beginNewLog(state);
    });
    return next;
  }

  /** The head of the embedding queue: at least one document, if any waits. */
  pendingDocuments(most: PendingLimits): PendingDocument[] {
    return this.store.read((at) => {
      const generation = findGeneration(this.store.state(at), most.generation ?? 0);
      if (!generation) return [];
      const { pending } = tablesOf(this.store.tables, generation);
      const documents: PendingDocument[] = [];
      let characters = 0;
      for (const serial of pending.keys({ limit: most.documents }, at)) {
        const content = this.contents.read(serial, at);
        documents.push({ serial, content });
        if ((characters += this.contents.lengthOf(content)) >= most.characters) break;
      }
      return documents;
    });
  }

  close(): Promise<void> {
    this.segments.close();
    return this.store.close();
  }

  private changeDocuments(
    change: (state: ShardState, documents: DocumentChanges, index: IndexChanges) => void,
  ): Progress {
    const { tables } = this.store;
    const after = this.store.write((state) => {
      const storage = new SegmentPages(tables, {});
      const index = new IndexChanges({ views: this.segments.open(state.segments, storage), storage }, this.ids);
      change(state, new DocumentChanges(tables, state, index, this.contents), index);
      index.store(tables, state, builder);
      return state;
    });
    return this.progressOf(after);
  }

  private progressOf(state: ShardState): Progress {
    const { position, lastSerial, segments, counts, outbox, members, phase, inherits } = state;
    const { bytes } = this.store;
    return {
      position,
      lastSerial,
      segments: segments.length,
      pending: counts.pending,
      plan: planProgressOf(state),
      expiring: counts.expiring,
      outbox,
      members,
      phase,
      parent: inherits?.parent,
      bytes,
    };
  }
}

function entriesOf({ position, bytes }: LogRecord, applied: number, folder: string): LogEntry[] {
  if (position !== applied + 1) {
    throw new ShoalError('behind', `${folder} needs log record ${applied + 1}, and the next is ${position}`);
  }
  try {
    return unseal<LogEntry[]>('log record', bytes, `log record ${position} for ${folder}`);
  } catch (error) {
    throw toFailure(error).code === 'damaged' ? new ShoalError('behind', messageOf(error)) : error;
  }
}
