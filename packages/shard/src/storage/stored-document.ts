import { checksumOfDocument, type Document, type ShardCounts } from '@shoal/core';
import type { StoredDocument } from './records.js';

/** The current version of a document. */
export interface Version {
  id: string;
  serial: number;
  document: StoredDocument;
}

/** The serial under which its revisions are kept. */
export function originOf({ serial, document }: Omit<Version, 'id'>): number {
  return document.origin ?? serial;
}

export function toDocument(stored: StoredDocument, content: string): Document {
  const { key, lang, fallbackLang, meta, addedAt, updatedAt, version, expiresAt } = stored;
  const document: Document = { key, lang, meta, content, addedAt, updatedAt, version };
  if (expiresAt !== undefined) document.expiresAt = expiresAt;
  if (fallbackLang) document.fallbackLang = fallbackLang;
  return document;
}

/** Adds a current version to the counts, or takes it out. */
export function countDocument(counts: ShardCounts, id: string, document: StoredDocument, step: 1 | -1): void {
  counts.documents += step;
  if (document.saveRevision) counts.revisions += step;
  if (document.expiresAt !== undefined) counts.expiring += step;
  for (const [, values] of document.meta) counts.metaValues += step * values.length;
  counts.checksum = (counts.checksum ^ checksumOfDocument(id, document.meta, document.hash)) >>> 0;
}
