import { isDeepStrictEqual } from 'node:util';
import { hashOfContent, type DocumentWrite, type KeyClaim, type WriteResult } from '@shoal/core';
import type { StoredDocument } from '../storage/records.js';
import { originOf, type Version } from '../storage/stored-document.js';

/** Why a write cannot be applied to the version that it finds, if it cannot. */
export function refusalOf(write: DocumentWrite, old: StoredDocument | undefined): WriteResult | undefined {
  if (write.keep && !old) return 'missing';
  if (write.ifVersion !== undefined && write.ifVersion !== (old?.version ?? 0)) return 'conflict';
  if (!old || write.source === undefined || old.source === write.source) return undefined;
  if (!outranks(write.claim, old.claim)) return 'keyTaken';
  return write.displaces === old.source ? undefined : 'keyOutranked';
}

function outranks(claim: KeyClaim | undefined, held: KeyClaim | undefined): boolean {
  return claim !== undefined && claim[0] === held?.[0] && claim[1] < held[1];
}

/** What a write makes of a document. `now` is in Unix seconds. */
export function nextVersion(write: DocumentWrite, previous: Version | undefined, now: number): StoredDocument {
  const old = previous?.document;
  const kept = (part: NonNullable<DocumentWrite['keep']>[number]): StoredDocument | undefined =>
    write.keep?.includes(part) ? old : undefined;
  const { key, lang } = write.keep && old ? old : write;
  const document: StoredDocument = {
    key,
    lang,
    meta: (kept('meta') ?? write).meta,
    addedAt: write.addedAt ?? old?.addedAt ?? now,
    // Coordinators' clocks differ, and a document must not go back in time.
    updatedAt: (kept('updatedAt') ?? write).updatedAt ?? Math.max(now, old?.updatedAt ?? 0),
    version: (old?.version ?? 0) + 1,
    hash: kept('content')?.hash ?? hashOfContent(write.content),
  };
  const fromTtl = write.ttl !== undefined && write.ttl > 0 ? now + write.ttl : undefined;
  const expiresAt = kept('expiresAt') ? old?.expiresAt : write.expiresAt || fromTtl;
  const { fallbackLang, skipText, skipEmbedding } = kept('content') ?? write;
  // An edit of an imported page is still that page, and a later import replaces it.
  const source = write.source ?? old?.source;
  // A claim tells how the key was won, so a later import that only updates the document does not open it again.
  const claim = old && old.source === source ? old.claim : write.claim;
  if (previous) document.origin = originOf(previous);
  if (expiresAt !== undefined) document.expiresAt = expiresAt;
  if (fallbackLang) document.fallbackLang = fallbackLang;
  if (write.saveRevision) document.saveRevision = true;
  if (skipText) document.skipText = true;
  if (skipEmbedding) document.skipEmbedding = true;
  if (source) document.source = source;
  if (claim) document.claim = claim;
  return document;
}

/** Whether the write has asked to be passed over, given what it would make. */
export function leavesUnchanged(write: DocumentWrite, old: StoredDocument, next: StoredDocument): boolean {
  if (next.hash !== old.hash) return false;
  if (write.skipUnchanged) return true;
  if (write.source === undefined || write.vector || next.expiresAt !== old.expiresAt) return false;
  // Skipping work that has been done already is no change. Asking for work that was skipped is one.
  if ((old.skipText && !next.skipText) || (old.skipEmbedding && !next.skipEmbedding)) return false;
  if (next.source !== old.source) return false;
  return next.key === old.key && next.lang === old.lang && isDeepStrictEqual(next.meta, old.meta);
}
