import { crc32 } from 'node:zlib';
import { ShoalError } from '@shoal/core';
import type { Database, Key, Transaction } from 'lmdb';
import type { ValueCodec } from './value-codecs.js';

export const CHECKSUM_BYTES = 4;

/** Which snapshot a read sees. Inside a write transaction every read sees that, whatever is passed. */
export interface ReadAt {
  transaction?: Transaction;
}

const [ANYWHERE, AT_THE_END] = [{ append: false }, { append: true }];
const KEYS_AT_ONCE = 1024;
const scratch = Buffer.allocUnsafeSlow(64 * 1024);
/** The start of `scratch`, by length. For a short value, making a view costs more than its checksum. */
const scratchViews = new Array<Uint8Array | undefined>(1024).fill(undefined);

function startOf(buffer: Buffer, length: number): Uint8Array {
  if (buffer === scratch && length < scratchViews.length) {
    return (scratchViews[length] ??= new Uint8Array(scratch.buffer, 0, length));
  }
  return new Uint8Array(buffer.buffer, buffer.byteOffset, length);
}

/** An LMDB table whose values each end in a CRC-32, since LMDB has none. Write only inside `ShardStore.write`. */
export class Table<K extends Key, V = never> {
  private readonly database: Database<Uint8Array, K>;
  private readonly codec: ValueCodec<V>;
  private readonly name: string;
  private readonly folder: string;
  private readonly options: { append: boolean };

  /** In an `ascending` table every new key is the largest, which lets LMDB fill its pages. */
  constructor(
    database: Database<Uint8Array, K>,
    name: string,
    folder: string,
    order: 'ascending' | 'any',
    codec: ValueCodec<V>,
  ) {
    this.codec = codec;
    this.database = database;
    this.name = `table ${name} of ${folder}`;
    this.folder = folder;
    this.options = order === 'ascending' ? AT_THE_END : ANYWHERE;
  }

  /** The next read of any table overwrites the result. */
  bytes(key: K, at: ReadAt): Buffer | undefined {
    const stored = (this.database.getBinaryFast as (key: K, at: ReadAt) => Buffer | undefined)(key, at);
    return stored && this.verified(key, stored);
  }

  get(key: K, at: ReadAt): V | undefined {
    const bytes = this.bytes(key, at);
    return bytes && this.codec.decode(bytes);
  }

  /** For a value that another table says is there. */
  requireBytes(key: K, at: ReadAt): Buffer {
    const bytes = this.bytes(key, at);
    if (!bytes) throw this.damaged(`has lost its value ${JSON.stringify(key)}`);
    return bytes;
  }

  require(key: K, at: ReadAt): V {
    return this.codec.decode(this.requireBytes(key, at));
  }

  /** From `start` up to, but without, `end`. */
  keys(range: { start?: Key; end?: Key; limit?: number }, at: ReadAt): K[] {
    return [...this.database.getKeys({ ...range, ...at })];
  }

  /** Every key, in order, reading a few at a time. */
  *allKeys(at: ReadAt): Generator<K> {
    for (let keys = this.keys({ limit: KEYS_AT_ONCE }, at); keys.length > 0;) {
      yield* keys;
      keys = this.keys({ start: keys[keys.length - 1], limit: KEYS_AT_ONCE }, at).slice(1);
    }
  }

  put(key: K, value: V): void {
    this.putBytes(key, this.codec.encode(value));
  }

  /** For a key that is there already, which `put` cannot take in an ascending table. */
  replaceBytes(key: K, value: Uint8Array): void {
    this.putBytes(key, value, ANYWHERE);
  }

  /** For a key that is larger than any other, in a table of any order. */
  appendBytes(key: K, value: Uint8Array): void {
    this.putBytes(key, value, AT_THE_END);
  }

  /** A string is stored as UTF-8. */
  putBytes(key: K, value: Uint8Array | string, options = this.options): void {
    const most = (typeof value === 'string' ? 3 : 1) * value.length + CHECKSUM_BYTES;
    const buffer = most <= scratch.length ? scratch : Buffer.allocUnsafe(Buffer.byteLength(value) + CHECKSUM_BYTES);
    let { length } = value;
    if (typeof value === 'string') length = buffer.write(value);
    else buffer.set(value);
    buffer.writeUInt32LE(length === 0 ? 0 : crc32(startOf(buffer, length)), length);
    const stored = this.database.putSync(key, startOf(buffer, length + CHECKSUM_BYTES), options) as unknown;
    if (stored === false) throw new Error(`${this.name} refused the key ${JSON.stringify(key)}`);
  }

  /** False when it was not there. */
  remove(key: K): boolean {
    return this.database.removeSync(key);
  }

  clear(): void {
    this.database.clearSync();
  }

  /** Removes every key of the form `[first, n]`, and returns how many there were. */
  removeAllOf(first: number | string): number {
    const keys = this.keys({ start: [first, 0], end: [first, Infinity] }, {});
    for (const key of keys) this.remove(key);
    return keys.length;
  }

  private damaged(how: string): ShoalError {
    return new ShoalError('damaged', `${this.name} ${how}`, { where: this.folder });
  }

  private verified(key: K, stored: Buffer): Buffer {
    const length = stored.length - CHECKSUM_BYTES;
    const value = Buffer.from(stored.buffer, stored.byteOffset, Math.max(length, 0));
    if (length < 0 || crc32(value) !== stored.readUInt32LE(length)) {
      throw this.damaged(`does not match its checksum at ${JSON.stringify(key)}`);
    }
    return value;
  }
}
