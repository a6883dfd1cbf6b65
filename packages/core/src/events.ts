import type { Document } from './document.js';
import type { ShardRead } from './shard-reads.js';

export const EVENT_KINDS = ['added', 'updated', 'deleted'] as const;

export type EventKind = (typeof EVENT_KINDS)[number];

/** The ids of the webhooks and triggers that want each kind of event. A write brings it, so that all copies agree. */
export type Audience = Record<EventKind, string[]>;

/** Something that happened to a document, as a shard keeps it until all its subscribers are done with it. */
export interface DocumentEvent {
  kind: EventKind;
  /** Unix milliseconds. */
  time: number;
  /** As it then was. A deleted one has no content. */
  document: Document;
}

export interface QueuedEvent extends DocumentEvent {
  /** The serial that the write took. */
  serial: number;
  /** For a trigger that has matched, and whose delivery has failed: the score, which a later search may not give. */
  score?: number;
}

/** Takes events out of one subscriber's queue, and notes the scores of some that stay. */
export interface SettleEvents {
  kind: 'settleEvents';
  subscriber: string;
  done: number[];
  matched: [serial: number, score: number][];
}

export interface EventReads {
  /**
   * The next few after a serial. They end before the first that is newer than `embeddedSince`, in Unix milliseconds,
   * and whose document waits to be embedded.
   */
  events: ShardRead<{ subscriber: string; after: number; embeddedSince?: number }, QueuedEvent[]>;
}
