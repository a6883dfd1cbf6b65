import { decode, encode, type Meta, type Outcome } from '@shoal/core';
import { expand, shrink } from './compression.js';
import type { StoredDocument } from './records.js';

/** How a table stores its values. */
export interface ValueCodec<V> {
  encode(value: V): Uint8Array;
  decode(bytes: Buffer): V;
}

export const PLAIN_VALUES: { encode: typeof encode; decode: typeof decode } = { encode, decode };

type DocumentRow = [
  key: string,
  lang: string,
  meta: Meta,
  addedAt: number,
  updatedAfter: number,
  version: number,
  hash: Buffer,
  rest?: Partial<StoredDocument>,
];

const IN_ROW: ReadonlySet<string> = new Set(['key', 'lang', 'meta', 'addedAt', 'updatedAt', 'version', 'hash']);
const hashBytes = Buffer.alloc(32);

/** A row, since for a short document the names of the fields would be a fifth of the shard. Older formats have a map. */
export const DOCUMENTS: ValueCodec<StoredDocument> = {
  encode(document) {
    const { key, lang, meta, addedAt, updatedAt, version, hash } = document;
    hashBytes.write(hash, 'hex');
    const row: DocumentRow = [key, lang, meta, addedAt, updatedAt - addedAt, version, hashBytes];
    for (const name in document) {
      const value = document[name as keyof StoredDocument];
      if (!IN_ROW.has(name) && value !== undefined) Object.assign((row[7] ??= {}), { [name]: value });
    }
    return encode(row);
  },
  decode(bytes) {
    const row = decode<DocumentRow | StoredDocument>(bytes);
    if (!Array.isArray(row)) return row;
    const [key, lang, meta, addedAt, updatedAfter, version, hash, rest] = row;
    const updatedAt = addedAt + updatedAfter;
    return Object.assign({ key, lang, meta, addedAt, updatedAt, version, hash: hash.toString('hex') }, rest);
  },
};

/** That of a large batch says much the same for each of its documents. */
export const OUTCOMES: ValueCodec<Outcome> = {
  encode: (outcome) => shrink(encode(outcome)),
  decode: (bytes) => decode(expand(bytes)),
};
