import { ShoalError, unseal, type LogEntry, type LogRecord } from '@shoal/core';
import { BlockCache, SegmentBuilder, SegmentSet } from '@shoal/fulltext';
import type { ShardState } from '../storage/records.js';
import { SegmentPages, removeSegment } from '../storage/segment-pages.js';
import { ShardStore } from '../storage/shard-store.js';
import { DocumentChanges } from './document-changes.js';
import { IndexChanges } from './index-changes.js';
import { applyOnce } from './operation-ledger.js';

export interface Progress {
  /** The last log record that is applied and on disk. */
  position: number;
  segments: number;
  /** Documents that wait to be embedded. */
  pending: number;
}

export interface PendingDocument {
  serial: number;
  content: string;
}

/** Shared by the writers of a thread, with the words that it has learnt. */
const builder = new SegmentBuilder();

/** Applies a shard's log. Open it before any other handle on the shard: it creates the shard, and clears up a crash. */
export class ShardWriter {
  private readonly store: ShardStore;
  private readonly segments: SegmentSet = new SegmentSet(new BlockCache(0));

  constructor(folder: string) {
    const store = (this.store = new ShardStore(folder));
    if (store.read((at) => store.state(at)).unfinished.length === 0) return;
    store.write((state) => state.unfinished.splice(0).forEach((id) => removeSegment(store.tables, id)));
  }

  progress(): Progress {
    return progressOf(this.store.read((at) => this.store.state(at)));
  }

  /** Applies records in one transaction, all or none. Those applied before are passed over, and a gap is refused. */
  apply(records: LogRecord[]): Progress {
    const { tables, folder } = this.store;
    return this.store.write((state) => {
      const index = new IndexChanges(this.segments.open(state.segments, new SegmentPages(tables, {})));
      const documents = new DocumentChanges(tables, state, index);
      for (const { position, bytes } of records) {
        if (position <= state.position) continue;
        if (position !== state.position + 1) {
          throw new ShoalError(
            'damaged',
            `${folder} needs log record ${state.position + 1}, and the next is ${position}`,
          );
        }
        for (const entry of unseal<LogEntry[]>('log record', bytes, `log record ${position} of ${folder}`)) {
          applyOnce(tables, entry, (change) => documents.apply(change, entry.time));
        }
        state.position = position;
      }
      index.store(tables, state, builder);
      return progressOf(state);
    });
  }

  /** The head of the embedding queue: at least one document, if any waits. */
  pendingDocuments(most: { documents: number; characters: number }): PendingDocument[] {
    const { pending, contents } = this.store.tables;
    return this.store.read((at) => {
      const documents: PendingDocument[] = [];
      let characters = 0;
      for (const serial of pending.keys({ limit: most.documents }, at)) {
        const content = contents.requireBytes(serial, at).toString();
        documents.push({ serial, content });
        if ((characters += content.length) >= most.characters) break;
      }
      return documents;
    });
  }

  close(): Promise<void> {
    return this.store.close();
  }
}

function progressOf({ position, segments, counts }: ShardState): Progress {
  return { position, segments: segments.length, pending: counts.pending };
}
