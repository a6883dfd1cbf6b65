import { ShoalError, checkFormat, decode, unseal } from '@shoal/core';
import type { Key } from 'lmdb';
import { beginNewLog, type Inheritance, type ShardState } from '../storage/records.js';
import { ShardStore } from '../storage/shard-store.js';
import type { Table } from '../storage/table.js';
import { upgradeShard } from '../write/upgrade.js';
import type { SnapshotPiece } from './snapshot-piece.js';

/** A transaction syncs, so it takes many pieces. */
const STORE_AT_BYTES = 8 * 1024 * 1024;

/** A `replica` goes on with the source's log, a `child` too until that is sealed, and a `restored` shard starts a new one. */
export type CopyPurpose = { as: 'replica' } | { as: 'child'; inherits: Inheritance } | { as: 'restored' };

/** Writes a snapshot into an empty folder. Use the folder only after `finish` has returned. */
export class SnapshotImport {
  private readonly store: ShardStore;
  private readonly waiting: SnapshotPiece['runs'] = [];
  private waitingBytes: number = 0;
  private nextIndex: number = 0;
  private complete: boolean = false;
  private state: ShardState | undefined;
  private format: number | undefined;

  constructor(folder: string) {
    this.store = new ShardStore(folder);
  }

  /** Keeps `bytes` until they are stored. */
  take(bytes: Uint8Array): void {
    const piece = unseal<SnapshotPiece>('snapshot', bytes, `piece ${this.nextIndex} of a snapshot`);
    if (piece.index !== this.nextIndex++ || this.complete) {
      throw new ShoalError('damaged', `a snapshot has piece ${piece.index} in the place of ${this.nextIndex - 1}`);
    }
    this.complete = piece.last;
    for (const run of piece.runs) {
      if (run.table === 'shard') run.keys.forEach((key, index) => this.noteOwnValue(key, decode(run.values[index])));
      else this.waiting.push(run);
    }
    if ((this.waitingBytes += bytes.length) >= STORE_AT_BYTES) this.store.write(() => this.storeWaiting());
  }

  finish(purpose: CopyPurpose): void {
    const { state: source, format } = this;
    if (!this.complete || !source || !format)
      throw new ShoalError('damaged', `a snapshot ends after ${this.nextIndex} pieces`);
    this.store.write((state) => {
      this.storeWaiting();
      this.store.tables.shard.put('format', format);
      Object.assign(state, source);
      if (purpose.as === 'child') state.inherits = purpose.inherits;
      if (purpose.as === 'restored') beginNewLog(state);
    });
    upgradeShard(this.store);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private noteOwnValue(key: Key, value: unknown): void {
    if (key === 'format') {
      checkFormat('shard', value, 'a snapshot');
      this.format = value as number;
    }
    if (key === 'state') this.state = value as ShardState;
  }

  private storeWaiting(): void {
    for (const { table, keys, values } of this.waiting.splice(0)) {
      const into = this.store.tables[table] as Table<Key>;
      keys.forEach((key, index) => into.putBytes(key, values[index]));
    }
    this.waitingBytes = 0;
  }
}
