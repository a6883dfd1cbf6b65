import { END } from '../postings/layout.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import { countLive, isLive } from '../segment/segment-view.js';
import { contentHashKey } from '../term-keys.js';
import type { IndexSnapshot } from './index-snapshot.js';

const cursor = new PostingsCursor();

export function countDocuments({ views }: IndexSnapshot): number {
  return views.reduce((sum, view) => sum + countLive(view), 0);
}

/** Takes the serial of an undeleted document. */
export function hasExpired({ views, storage }: IndexSnapshot, serial: number): boolean {
  for (const { info, expired, segment } of views) {
    if (serial <= info.lastSerial) return expired?.set.has(segment.serials.docOf(storage, serial)) ?? false;
  }
  return false;
}

/** Ascending. They include every live document with this content hash, and a few whose hash only starts alike. */
export function serialsNearHash({ views, storage }: IndexSnapshot, hash: string): number[] {
  const serials: number[] = [];
  for (const view of views) {
    if (!view.segment.openPostings(storage, contentHashKey(hash), cursor)) continue;
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.index + 1)) {
      if (isLive(view, doc)) serials.push(view.segment.serials.serialOf(storage, doc));
    }
  }
  return serials;
}

/** One live document, each as likely as any other. There must be one. `random` is as `Math.random`. */
export function randomSerial({ views, storage }: IndexSnapshot, random: () => number): number {
  const slots = views.reduce((sum, { info }) => sum + info.documents, 0);
  for (;;) {
    let doc = Math.floor(random() * slots);
    let at = 0;
    while (doc >= views[at].info.documents) doc -= views[at++].info.documents;
    if (isLive(views[at], doc)) return views[at].segment.serials.serialOf(storage, doc);
  }
}
