import type { Document } from '@shoal/core';
import { ContentsNeeded } from '../storage/content-store.js';
import type { ShardSnapshot } from './shard-snapshot.js';

/** Runs work that reads documents' texts. If some are objects that have not been lent, it asks for them all at once. */
export function readingTexts<T>(
  snapshot: ShardSnapshot,
  work: (source: (serial: number) => Document | undefined) => T,
): T {
  const { contents, at } = snapshot.parts;
  const needs: string[] = [];
  const result = work((serial) => {
    const lacking = contents.lacking(serial, at);
    if (lacking === undefined) return { ...snapshot.document(serial, false), content: contents.text(serial, at) };
    needs.push(lacking);
    return undefined;
  });
  if (needs.length > 0) throw new ContentsNeeded(needs);
  return result;
}
