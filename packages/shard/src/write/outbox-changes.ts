import { localId, type Audience, type EventKind, type SettleEvents } from '@shoal/core';
import type { ShardState, StoredDocument } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';
import { toDocument } from '../storage/stored-document.js';

/** What one transaction does to the queues of events. An event is stored once, and each subscriber has a row for it. */
export class OutboxChanges {
  private readonly tables: Tables;
  private readonly state: ShardState;
  private audience: Audience | undefined;
  private time: number = 0;

  constructor(tables: Tables, state: ShardState) {
    this.tables = tables;
    this.state = state;
  }

  /** Call before each change. */
  begin(audience: Audience | undefined, time: number): void {
    this.audience = audience;
    this.time = time;
  }

  note(kind: EventKind, serial: number, stored: StoredDocument, content: string): void {
    const subscribers = this.audience?.[kind] ?? [];
    if (subscribers.length === 0) return;
    this.tables.events.put(serial, { kind, time: this.time, document: toDocument(stored, content) });
    for (const subscriber of subscribers) {
      this.tables.outbox.put([subscriber, serial], {});
      this.count(subscriber, 1);
    }
  }

  settle({ subscriber, done, matched }: SettleEvents): void {
    const { outbox } = this.tables;
    for (const [serial, score] of matched) {
      if (outbox.bytes([subscriber, serial], {})) outbox.put([subscriber, serial], { score });
    }
    for (const serial of done) this.remove(subscriber, serial);
  }

  /** After a split, leaves the events of the other half to that half. */
  disown(isForeign: (id: string) => boolean): void {
    const { events } = this.tables;
    for (const serial of events.keys({}, {})) {
      const { key, lang } = events.require(serial, {}).document;
      if (!isForeign(localId(key, lang))) continue;
      for (const [subscriber] of this.state.outbox ?? []) this.remove(subscriber, serial);
    }
  }

  private remove(subscriber: string, serial: number): void {
    const { outbox, events } = this.tables;
    if (!outbox.remove([subscriber, serial])) return;
    this.count(subscriber, -1);
    if (!this.state.outbox?.some(([other]) => outbox.bytes([other, serial], {}))) events.remove(serial);
  }

  private count(subscriber: string, step: 1 | -1): void {
    const queues = (this.state.outbox ??= []);
    const queue = queues.find(([id]) => id === subscriber);
    if (!queue) queues.push([subscriber, step]);
    else if ((queue[1] += step) === 0) this.state.outbox = queues.filter((each) => each !== queue);
  }
}
