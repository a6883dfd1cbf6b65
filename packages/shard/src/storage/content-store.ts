import { SETTINGS, objectNamed, sizeOfDocument } from '@shoal/core';
import type { CompressionSettings, Document, LentContents } from '@shoal/core';
import { packContent, unpackContent } from './compression.js';
import { contentWithin, encodeDocument, fitsWithin, shownDocument } from './document-row.js';
import { ObjectTable } from './object-table.js';
import type { RevisionKey, StoredDocument } from './records.js';
import type { Tables } from './shard-store.js';
import type { ReadAt } from './table.js';

const DEFAULTS: CompressionSettings = {
  compressionEnabled: SETTINGS.compressionEnabled.fallback,
  compressionSmallThreshold: SETTINGS.compressionSmallThreshold.fallback,
  compressionMediumThreshold: SETTINGS.compressionMediumThreshold.fallback,
};

/** Like a codec's, a first byte that UTF-8 never has. The name of an object follows. */
const IN_BUCKET = 0xfe;

function objectIn(stored: Buffer): string | undefined {
  return stored[0] === IN_BUCKET ? stored.toString('latin1', 1) : undefined;
}

/** Work stopped because it needs the texts of these objects. Lend them, and do it again. */
export class ContentsNeeded extends Error {
  readonly needs: string[];

  constructor(needs: string[]) {
    super(`the text of object ${needs[0]} has not been lent`);
    this.needs = needs;
  }
}

/**
 * The contents of a shard's documents and revisions. Each stored value says how it is compressed, so copies of a shard
 * may differ in their settings, and settings may change.
 *
 * In a collection that keeps its contents in a bucket, every one that is not empty is the name of an object. Reads give
 * that name as the content, and the coordinator puts the text in its place. Only `text` gives the text here.
 */
export class ContentStore {
  readonly objects: ObjectTable;
  private readonly tables: Tables;
  private readonly compression: CompressionSettings;
  private lent: Map<string, string> = new Map();
  private hasReadNames: boolean = false;

  /** Only writes use `compression`. */
  constructor(tables: Tables, compression: CompressionSettings = DEFAULTS) {
    this.tables = tables;
    this.compression = compression;
    this.objects = new ObjectTable(tables);
  }

  read(serial: number, at: ReadAt): string {
    return this.unpack(this.stored(serial, at));
  }

  readDocument(serial: number, withContent: boolean, at: ReadAt): Document {
    const value = this.tables.documents.requireBytes(serial, at);
    const document = shownDocument(value);
    if (withContent) document.content = this.unpack(this.stored(serial, at, value));
    return document;
  }

  readRevision(key: RevisionKey, at: ReadAt): string {
    return this.unpack(this.tables.revisionContents.requireBytes(key, at));
  }

  /** Roughly the length of the text, for a content that was read from here. */
  lengthOf(content: string): number {
    return this.hasReadNames && content !== '' ? objectNamed(content).bytes : content.length;
  }

  /** What a document that was read from here will take in a reply. */
  sizeOf(document: Pick<Document, 'key' | 'meta' | 'content'>): number {
    return sizeOfDocument(document) - document.content.length + this.lengthOf(document.content);
  }

  /** The name of the object that has a document's or a revision's content, if one has. */
  objectOf(key: number | RevisionKey, at: ReadAt): string | undefined {
    return objectIn(
      typeof key === 'number' ? this.stored(key, at) : this.tables.revisionContents.requireBytes(key, at),
    );
  }

  /** They take the place of those lent before. */
  lend(contents: LentContents): void {
    if (contents.length > 0 || this.lent.size > 0) this.lent = new Map(contents);
  }

  /** The object that must be lent before `text` can give a document's. */
  lacking(serial: number, at: ReadAt): string | undefined {
    const name = this.objectOf(serial, at);
    return name === undefined || this.lent.has(name) ? undefined : name;
  }

  text(serial: number, at: ReadAt): string {
    const stored = this.stored(serial, at);
    const name = objectIn(stored);
    const text = name === undefined ? unpackContent(stored) : this.lent.get(name);
    if (text === undefined) throw new ContentsNeeded([name ?? '']);
    return text;
  }

  /** Stores a new version with its content. Given the name of an object that has the content, it keeps only that. */
  put(serial: number, document: StoredDocument, content: string, object?: string): void {
    if (object === undefined) return this.store(serial, document, packContent(content, this.compression));
    this.store(serial, document, Buffer.from(String.fromCharCode(IN_BUCKET) + object, 'latin1'));
    this.objects.retain(object);
  }

  /** The same, with the content of an earlier version. */
  putCopy(serial: number, document: StoredDocument, from: number): void {
    this.share(from, (stored) => this.store(serial, document, stored));
  }

  /** Changes a version in place, and leaves its content. */
  replace(serial: number, document: StoredDocument): void {
    const { documents } = this.tables;
    documents.replaceBytes(serial, encodeDocument(document, contentWithin(documents.requireBytes(serial, {}))));
  }

  copyToRevision(serial: number, key: RevisionKey): void {
    this.share(serial, (stored) => this.tables.revisionContents.putBytes(key, stored));
  }

  putRevision(key: RevisionKey, content: string): void {
    this.tables.revisionContents.putBytes(key, packContent(content, this.compression));
  }

  /** Removes a version with its content. */
  remove(serial: number): void {
    this.release(serial);
    this.tables.documents.remove(serial);
    this.tables.contents.remove(serial);
  }

  removeRevision(key: RevisionKey): void {
    this.release(key);
    this.tables.revisionContents.remove(key);
  }

  private stored(serial: number, at: ReadAt, value = this.tables.documents.requireBytes(serial, at)): Buffer {
    return contentWithin(value) ?? this.tables.contents.requireBytes(serial, at);
  }

  private store(serial: number, document: StoredDocument, content: Uint8Array | string): void {
    const within = fitsWithin(content);
    if (!within) this.tables.contents.putBytes(serial, content);
    this.tables.documents.putBytes(serial, encodeDocument(document, within ? content : undefined));
  }

  private unpack(stored: Buffer): string {
    const name = objectIn(stored);
    this.hasReadNames ||= name !== undefined;
    return name ?? unpackContent(stored);
  }

  private share(serial: number, store: (stored: Buffer) => void): void {
    const stored = this.stored(serial, {});
    const name = objectIn(stored);
    store(stored);
    if (name !== undefined) this.objects.retain(name);
  }

  private release(key: number | RevisionKey): void {
    const name = this.objects.inUse ? this.objectOf(key, {}) : undefined;
    if (name !== undefined) this.objects.release(name);
  }
}
