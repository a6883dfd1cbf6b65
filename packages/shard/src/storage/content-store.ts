import { SETTINGS, type CompressionSettings } from '@shoal/core';
import { packContent, unpackContent } from './compression.js';
import type { RevisionKey } from './records.js';
import type { Tables } from './shard-store.js';
import type { ReadAt } from './table.js';

const DEFAULTS: CompressionSettings = {
  compressionEnabled: SETTINGS.compressionEnabled.fallback,
  compressionSmallThreshold: SETTINGS.compressionSmallThreshold.fallback,
  compressionMediumThreshold: SETTINGS.compressionMediumThreshold.fallback,
};

/**
 * The contents of a shard's documents and revisions. Each stored value says how it is compressed, so copies of a shard
 * may differ in their settings, and settings may change.
 */
export class ContentStore {
  private readonly tables: Tables;
  private readonly compression: CompressionSettings;

  /** Only writes use `compression`. */
  constructor(tables: Tables, compression: CompressionSettings = DEFAULTS) {
    this.tables = tables;
    this.compression = compression;
  }

  read(serial: number, at: ReadAt): string {
    return unpackContent(this.tables.contents.requireBytes(serial, at));
  }

  readRevision(key: RevisionKey, at: ReadAt): string {
    return unpackContent(this.tables.revisionContents.requireBytes(key, at));
  }

  put(serial: number, content: string): void {
    this.tables.contents.putBytes(serial, packContent(content, this.compression));
  }

  /** For a new version with the same content. */
  copy(from: number, to: number): void {
    this.tables.contents.putBytes(to, this.tables.contents.requireBytes(from, {}));
  }

  copyToRevision(serial: number, key: RevisionKey): void {
    this.tables.revisionContents.putBytes(key, this.tables.contents.requireBytes(serial, {}));
  }

  putRevision(key: RevisionKey, content: string): void {
    this.tables.revisionContents.putBytes(key, packContent(content, this.compression));
  }

  remove(serial: number): void {
    this.tables.contents.remove(serial);
  }

  removeRevision(key: RevisionKey): void {
    this.tables.revisionContents.remove(key);
  }
}
