import { seal } from '@shoal/core';
import type { Key, Transaction } from 'lmdb';
import { ShardStore, type Tables } from '../storage/shard-store.js';
import type { Table } from '../storage/table.js';
import type { SnapshotPiece } from './snapshot-piece.js';

/** With the value that fills it, a piece usually still fits in one message. */
const PIECE_BYTES = 448 * 1024;

/** Reads a shard as it is now, while writes go on. Each value is checked as it is read, so damage is never copied. */
export class SnapshotExport {
  readonly position: number;
  private readonly store: ShardStore;
  private readonly transaction: Transaction;
  private readonly pieces: Generator<Buffer>;

  constructor(folder: string) {
    this.store = new ShardStore(folder);
    this.transaction = this.store.begin();
    this.position = this.store.state({ transaction: this.transaction }).position;
    this.pieces = this.readPieces();
  }

  /** Undefined after the last. */
  nextPiece(): Buffer | undefined {
    const next = this.pieces.next();
    return next.done ? undefined : next.value;
  }

  close(): Promise<void> {
    this.transaction.done();
    return this.store.close();
  }

  private *readPieces(): Generator<Buffer> {
    const at = { transaction: this.transaction };
    let piece: SnapshotPiece = { index: 0, runs: [], last: false };
    let bytes = 0;
    for (const [name, table] of Object.entries(this.store.tables) as [keyof Tables, Table<Key>][]) {
      for (const key of table.allKeys(at)) {
        let run = piece.runs.at(-1);
        if (run?.table !== name) piece.runs.push((run = { table: name, keys: [], values: [] }));
        const value = Buffer.from(table.requireBytes(key, at));
        run.keys.push(key);
        run.values.push(value);
        if ((bytes += value.length + 32) < PIECE_BYTES) continue;
        yield seal('snapshot', piece);
        [piece, bytes] = [{ index: piece.index + 1, runs: [], last: false }, 0];
      }
    }
    yield seal('snapshot', { ...piece, last: true });
  }
}
