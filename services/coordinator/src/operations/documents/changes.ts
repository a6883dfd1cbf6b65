import { publicId } from '@shoal/core';
import { z } from 'zod';
import type { Following } from '../../feed/change-feed.js';
import { FeedCursor } from '../../feed/feed-cursor.js';
import { readHead, readPage, type FeedChange } from '../../feed/feed-page.js';
import { readOn } from '../access-rules.js';
import { collectionName } from '../fields.js';
import { defineOperation } from '../operation.js';
import { showDocument, type DocumentReply } from '../replies.js';
import { looseCount, looseFlag } from './fields.js';

const PAGE_BYTES = 8 * 1024 * 1024;
/** What a stream holds while its reader is slow. */
const STREAM_PAGE = { limit: 500, bytes: 512 * 1024 };
const NOW = 'now';

export type ChangeReply = { id: string; key: string; lang: string } & (
  { type: 'put'; document: DocumentReply } | { type: 'delete'; deletedAt: number; expired?: boolean }
);

/** `cursor` is the place just after the event. One without a change says only that. */
export type FeedEvent = { cursor: string; change?: ChangeReply } | { stalled: string };

export interface EventStream {
  events: AsyncIterable<FeedEvent>;
  /** Raised when the stream is over, even if its reader has stopped reading. */
  stopped: AbortSignal;
}

const feedFields = { collection: collectionName, since: z.string().default(''), includeContent: looseFlag(true) };

function cursorOf(since: string): FeedCursor {
  return since === '' ? FeedCursor.START : FeedCursor.parse(since);
}

function showChange(collection: string, { change }: FeedChange): ChangeReply {
  const { key, lang } = 'document' in change ? change.document : change.removal;
  const id = publicId(collection, key, lang);
  if ('document' in change) return { type: 'put', id, key, lang, document: showDocument(collection, change.document) };
  return { type: 'delete', id, key, lang, deletedAt: change.removal.removedAt, expired: change.removal.expired };
}

export const listChanges = defineOperation({
  summary: 'Gives the latest state, or the removal, of each document that has changed since a cursor.',
  access: readOn('collection'),
  input: z.object({ ...feedFields, limit: looseCount(100, 'results') }),
  missing: () => 'collection is required',
  async run({ cluster, reads }, { collection, since, limit, includeContent: content }) {
    const { changes, end, hasMore } =
      since === NOW
        ? { changes: [], end: await readHead(reads, collection), hasMore: false }
        : await readPage(cluster, reads, { collection, since: cursorOf(since), limit, bytes: PAGE_BYTES, content });
    return { collection, changes: changes.map((each) => showChange(collection, each)), cursor: String(end), hasMore };
  },
});

async function* eventsOf(pages: AsyncIterable<Following>, collection: string): AsyncGenerator<FeedEvent> {
  for await (const next of pages) {
    if ('stalled' in next) {
      yield next;
      continue;
    }
    const { start: cursor, changes, end } = next.page;
    for (const each of changes) {
      cursor.places.set(each.firstHash, each.place);
      yield { cursor: String(each === changes.at(-1) ? end : cursor), change: showChange(collection, each) };
    }
    if (changes.length === 0) yield { cursor: String(end) };
  }
}

export const streamChanges = defineOperation({
  summary: "Streams a collection's changes as they happen.",
  access: readOn('collection'),
  input: z.object(feedFields),
  missing: () => 'collection is required',
  async run({ feed }, { collection, since: asked, includeContent: content }, call): Promise<EventStream> {
    // A browser reconnects to the address that it began with.
    const given = call.lastEventId ?? asked;
    const since = given === NOW ? await feed.head(collection) : cursorOf(given);
    const { pages, stopped, stop } = await feed.follow({ collection, since, content, ...STREAM_PAGE });
    call.onGone?.(stop);
    return { events: eventsOf(pages, collection), stopped };
  },
});
