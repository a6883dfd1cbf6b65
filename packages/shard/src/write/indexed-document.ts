import type { IndexedDocument } from '@shoal/fulltext';
import type { StoredDocument } from '../storage/records.js';

/** What the index is given of a stored document, both when it is written and when the index is verified. */
export function indexedDocument(
  serial: number,
  id: string,
  document: StoredDocument,
  content: string,
): IndexedDocument {
  const { addedAt, updatedAt, expiresAt, hash, meta, lang, fallbackLang, skipText } = document;
  return {
    serial,
    id,
    addedAt,
    updatedAt,
    expiresAt,
    hash,
    meta,
    lang,
    fallbackLang,
    content: skipText ? undefined : content,
  };
}
