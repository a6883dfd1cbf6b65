import { localId, sizeOfDocument, type QueuedEvent } from '@shoal/core';
import { tablesOf } from '../storage/generations.js';
import type { Readers } from './shard-reads.js';

const MOST_EVENTS = 64;
const MOST_BYTES = 1024 * 1024;

export const EVENT_READS: Readers<'events'> = {
  events(snapshot, { subscriber, after, embeddedSince }) {
    const { tables, state, at } = snapshot.parts;
    const range = { start: [subscriber, after + 1], end: [subscriber, Infinity], limit: MOST_EVENTS };
    const found: QueuedEvent[] = [];
    let bytes = 0;
    for (const key of tables.outbox.keys(range, at)) {
      const event = { ...tables.events.require(key[1], at), ...tables.outbox.require(key, at), serial: key[1] };
      const waits = event.time > (embeddedSince ?? Infinity);
      // A search sees the document as it is now, which may be a later version than the event's.
      const current = waits ? snapshot.serialOf(localId(event.document.key, event.document.lang)) : undefined;
      if (current !== undefined && tablesOf(tables, state).pending.bytes(current, at)) break;
      found.push(event);
      if ((bytes += sizeOfDocument(event.document)) >= MOST_BYTES) break;
    }
    return found;
  },
};
