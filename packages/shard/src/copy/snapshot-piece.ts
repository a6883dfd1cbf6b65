import type { Key } from 'lmdb';
import type { Tables } from '../storage/shard-store.js';

/** A snapshot is every table's values in order, in pieces that count from 0. The last piece alone says that it is. */
export interface SnapshotPiece {
  index: number;
  runs: { table: keyof Tables; keys: Key[]; values: Uint8Array[] }[];
  last: boolean;
}
