import { existsSync, mkdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  FORMAT_VERSIONS,
  ShoalError,
  checkFormat,
  messageOf,
  type LooseObject,
  type DocumentEvent,
  type Outcome,
} from '@shoal/core';
import { open, type Key, type RootDatabase, type Transaction } from 'lmdb';
import { DOCUMENTS } from './document-row.js';
import { moreVectorTables, type MoreVectorTables } from './generations.js';
import { emptyState, type ShardState, type StoredDocument, type StoredEmbedding } from './records.js';
import type { RevisionKey, StoredRemoval } from './records.js';
import { Table, type ReadAt } from './table.js';
import { isUnsynced } from './unsynced.js';
import { OUTCOMES, PLAIN_VALUES, type ValueCodec } from './value-codecs.js';

export const PAGE_BYTES = 16384;
/** Each query in flight may hold a snapshot. */
export const MOST_SNAPSHOTS = 4096;

const READERS = MOST_SNAPSHOTS + 64;

/** LMDB would map a sparse file, and on a full disk the first write to that ends the process with SIGBUS. */
function allocateLockFile(folder: string): void {
  const file = join(folder, 'lock.mdb');
  if (existsSync(file)) return;
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${file}.new`, Buffer.alloc(64 * READERS + 4096));
  renameSync(`${file}.new`, file);
}

/** After the write that ends a commit has failed, LMDB refuses everything until all handles on the shard are opened anew. */
export function needsReopening(error: unknown): boolean {
  return messageOf(error).includes('MDB_PANIC');
}

/** Every table of a shard. A serial names one version of one document; ids are looked up in the segments. */
export interface Tables extends MoreVectorTables {
  /** `format`, `commits` (which tells a reader cheaply whether anything changed) and `state`. */
  shard: Table<string, number | ShardState>;
  documents: Table<number, StoredDocument>;
  /** By serial, those that do not lie with their document. Use it through ContentStore, and `revisionContents` too. */
  contents: Table<number>;
  /** Replaced versions, by origin and version. */
  revisions: Table<RevisionKey, StoredDocument>;
  revisionContents: Table<RevisionKey>;
  /** By the serial that the removal took. With `documents`, it is the change feed. */
  removals: Table<number, StoredRemoval>;
  /** How many documents and revisions refer to each object of a bucket, and those that none has since a time. */
  objects: Table<string, number>;
  looseObjects: Table<LooseObject>;
  /** Segments cut into pages, by segment and page. */
  segments: Table<[number, number]>;
  /** Serials deleted from a segment, by segment and the count of those deleted before. */
  deletions: Table<[number, number], number[]>;
  /** The embedding queue: serials, with no value. Reach this and the next three through `tablesOf`. */
  pending: Table<number>;
  /** By serial. */
  embeddings: Table<number, StoredEmbedding>;
  /** By entry: the owner's serial (float64), then a float32 vector for each chunk. */
  vectors: Table<number>;
  /** The latest entries to be removed, by their count, for indexes that follow the vectors table. */
  vectorRemovals: Table<number, number>;
  /** What webhooks and triggers are still to hear of, by the serial that the write took. */
  events: Table<number, DocumentEvent>;
  /** Who is owed which of them. */
  outbox: Table<[subscriber: string, serial: number], { score?: number }>;
  outcomes: Table<string, Outcome>;
  /** Parts of operations that are not whole yet, by operation and part. */
  parts: Table<[string, number]>;
  /** When to forget each operation: time and operation, with no value. */
  expiries: Table<[number, string]>;
}

/** One thread's handle on a shard's LMDB environment. Threads of one process may each open their own. */
export class ShardStore {
  readonly folder: string;
  readonly tables: Tables;
  private readonly root: RootDatabase;

  constructor(folder: string) {
    this.folder = folder;
    allocateLockFile(folder);
    this.root = open({
      path: folder,
      noSubdir: false,
      pageSize: PAGE_BYTES,
      maxDbs: 48,
      maxReaders: READERS,
      // Address space only. LMDB grows it when the shard is larger.
      mapSize: 4 * 2 ** 30,
      // A commit returns when it is on disk, so the log can be cut right behind it.
      overlappingSync: false,
      noSync: isUnsynced(folder),
    });
    try {
      const shard = this.table<string, number | ShardState>('shard', 'any');
      const format = shard.get('format', {});
      if (format !== undefined) checkFormat('shard', format, folder);
      // A table is made in a transaction of its own, with its own syncs, unless one is open.
      this.tables = format === undefined ? this.root.transactionSync(() => this.create(shard)) : this.openTables(shard);
    } catch (error) {
      void this.root.close();
      throw error;
    }
  }

  get bytes(): number {
    return statSync(join(this.folder, 'data.mdb')).size;
  }

  state(at: ReadAt): ShardState {
    return this.tables.shard.require('state', at) as ShardState;
  }

  commits(at: ReadAt): number {
    return this.tables.shard.require('commits', at) as number;
  }

  /** Runs one transaction, stores the state as `change` left it, and syncs. If `change` throws, nothing is stored. */
  write<T>(change: (state: ShardState) => T): T {
    return this.root.transactionSync(() => {
      const state = this.state({});
      const result = change(state);
      this.tables.shard.put('state', state);
      this.tables.shard.put('commits', this.commits({}) + 1);
      return result;
    });
  }

  /** A snapshot with every commit so far, from any thread. End it with `done`. */
  begin(): Transaction {
    try {
      this.root.resetReadTxn();
      return this.root.useReadTransaction();
    } catch (error) {
      throw needsReopening(error) ? new ShoalError('unavailable', messageOf(error), { where: this.folder }) : error;
    }
  }

  read<T>(use: (at: ReadAt) => T): T {
    const transaction = this.begin();
    try {
      return use({ transaction });
    } finally {
      transaction.done();
      this.root.resetReadTxn();
    }
  }

  close(): Promise<void> {
    return this.root.close();
  }

  private create(shard: Tables['shard']): Tables {
    if (shard.get('format', {}) === undefined) {
      shard.put('format', FORMAT_VERSIONS.shard);
      shard.put('commits', 0);
      shard.put('state', emptyState());
    }
    return this.openTables(shard);
  }

  private openTables(shard: Tables['shard']): Tables {
    return {
      shard,
      documents: this.table('documents', 'ascending', DOCUMENTS),
      contents: this.table('contents', 'ascending'),
      revisions: this.table('revisions', 'any'),
      revisionContents: this.table('revisionContents', 'any'),
      removals: this.table('removals', 'ascending'),
      objects: this.table('objects', 'any'),
      looseObjects: this.table('looseObjects', 'any'),
      segments: this.table('segments', 'any'),
      deletions: this.table('deletions', 'any'),
      pending: this.table('pending', 'any'),
      embeddings: this.table('embeddings', 'any'),
      vectors: this.table('vectors', 'ascending'),
      vectorRemovals: this.table('vectorRemovals', 'ascending'),
      ...moreVectorTables((name, order) => this.table(name, order)),
      events: this.table('events', 'ascending'),
      outbox: this.table('outbox', 'any'),
      outcomes: this.table('outcomes', 'any', OUTCOMES),
      parts: this.table('parts', 'any'),
      expiries: this.table('expiries', 'any'),
    };
  }

  private table<K extends Key, V>(
    name: string,
    order: 'ascending' | 'any',
    codec: ValueCodec<V> = PLAIN_VALUES,
  ): Table<K, V> {
    const database = this.root.openDB<Uint8Array, K>({ name, encoding: 'binary' });
    return new Table(database, name, this.folder, order, codec);
  }
}
