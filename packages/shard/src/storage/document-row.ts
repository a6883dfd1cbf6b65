/*
 * A value of the documents table:
 *
 *     MARK, which MessagePack never uses
 *     the content's SHA-256
 *     u16: the length of the content that follows, or APART when the contents table has it
 *     the content, as that table would hold it
 *     a MessagePack row, since for a short document the names of the fields would be a fifth of the shard
 *
 * A short content lies with its document, so that reading both walks one tree, not two. Older formats have only a row
 * that holds the hash too, or a map.
 */
import { decode, encode, type Document, type Meta } from '@shoal/core';
import type { StoredDocument } from './records.js';
import { toDocument } from './stored-document.js';
import type { ValueCodec } from './value-codecs.js';

const MARK = 0xc1;
const [HASH_AT, LENGTH_AT, CONTENT_AT] = [1, 33, 35];
const APART = 0xffff;
/** In stored bytes. A read that wants no content still checks these. */
const LONGEST_WITHIN = 1024;

type Head = [key: string, lang: string, meta: Meta, addedAt: number, updatedAfter: number, version: number];
type Row = [...Head, rest?: Partial<StoredDocument>];
type OlderRow = [...Head, hash: Buffer, rest?: Partial<StoredDocument>];

const IN_ROW: ReadonlySet<string> = new Set(['key', 'lang', 'meta', 'addedAt', 'updatedAt', 'version', 'hash']);

const scratch = Buffer.allocUnsafeSlow(16 * 1024);

function rowOf(document: StoredDocument): Row {
  const { key, lang, meta, addedAt, updatedAt, version } = document;
  const row: Row = [key, lang, meta, addedAt, updatedAt - addedAt, version];
  for (const name in document) {
    const value = document[name as keyof StoredDocument];
    if (!IN_ROW.has(name) && value !== undefined) Object.assign((row[6] ??= {}), { [name]: value });
  }
  return row;
}

function documentOf([key, lang, meta, addedAt, updatedAfter, version]: Row | OlderRow, hash: string): StoredDocument {
  return { key, lang, meta, addedAt, updatedAt: addedAt + updatedAfter, version, hash };
}

function rowAt(value: Buffer): number {
  const length = value.readUInt16LE(LENGTH_AT);
  return CONTENT_AT + (length === APART ? 0 : length);
}

function readRow(value: Buffer, hash: string): StoredDocument {
  const row = decode<Row>(value, rowAt(value));
  return Object.assign(documentOf(row, hash), row[6]);
}

function readOlder(value: Buffer): StoredDocument {
  const row = decode<OlderRow | StoredDocument>(value);
  return Array.isArray(row) ? Object.assign(documentOf(row, row[6].toString('hex')), row[7]) : row;
}

export function fitsWithin(content: Uint8Array | string): boolean {
  if (typeof content !== 'string' || 3 * content.length <= LONGEST_WITHIN) return content.length <= LONGEST_WITHIN;
  return Buffer.byteLength(content) <= LONGEST_WITHIN;
}

/** Takes a content that fits, or none. The next call overwrites the result. */
export function encodeDocument(document: StoredDocument, content?: Uint8Array | string): Buffer {
  const row = encode(rowOf(document));
  const most = typeof content === 'string' ? Math.min(3 * content.length, LONGEST_WITHIN) : (content?.length ?? 0);
  const room = CONTENT_AT + most + row.length;
  const value = room <= scratch.length ? scratch : Buffer.allocUnsafe(room);
  let length = content?.length ?? 0;
  if (typeof content === 'string') length = value.write(content, CONTENT_AT);
  else if (content) value.set(content, CONTENT_AT);
  value[0] = MARK;
  value.write(document.hash, HASH_AT, 'hex');
  value.writeUInt16LE(content === undefined ? APART : length, LENGTH_AT);
  value.set(row, CONTENT_AT + length);
  return value.subarray(0, CONTENT_AT + length + row.length);
}

/** A view of the content that lies within a value, if one does. */
export function contentWithin(value: Buffer): Buffer | undefined {
  if (value[0] !== MARK || value.readUInt16LE(LENGTH_AT) === APART) return undefined;
  return value.subarray(CONTENT_AT, rowAt(value));
}

/** What a reply shows of a value, which is not its hash. Its content is left empty. */
export function shownDocument(value: Buffer): Document {
  return toDocument(value[0] === MARK ? readRow(value, '') : readOlder(value), '');
}

/** Write through ContentStore, which knows where the content goes. */
export const DOCUMENTS: ValueCodec<StoredDocument> = {
  encode: encodeDocument,
  decode: (value) => (value[0] === MARK ? readRow(value, value.toString('hex', HASH_AT, LENGTH_AT)) : readOlder(value)),
};
