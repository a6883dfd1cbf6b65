import { isExpired, localId } from '@shoal/core';
import type { ShardState, StoredDocument } from '../storage/records.js';
import type { Tables } from '../storage/shard-store.js';

/** For each change applied. It is more than one change can add, unless its ids are very short. */
const FORGOTTEN_AT_ONCE = 32_768;

/** What one transaction does to the removals that the change feed remembers. Times are Unix milliseconds. */
export class RemovalChanges {
  private readonly removals: Tables['removals'];
  private readonly state: ShardState;

  constructor(tables: Tables, state: ShardState) {
    this.removals = tables.removals;
    this.state = state;
  }

  /** A record of the first log format has no `rememberMs`, and a copy may have applied it before it had this table. */
  note(serial: number, document: StoredDocument, time: number, rememberMs: number | undefined): void {
    if (rememberMs === undefined) {
      this.state.forgottenSerial = serial;
      return;
    }
    const { key, lang } = document;
    const expired = isExpired(document, time) || undefined;
    this.removals.put(serial, { key, lang, removedAt: Math.floor(time / 1000), expired, keepUntil: time + rememberMs });
  }

  /** Oldest first, so that one number says what a reader of the feed may have missed. */
  forgetOld(time: number): void {
    let forgotten = 0;
    for (let limit = 1; forgotten < FORGOTTEN_AT_ONCE; limit *= 2) {
      const serials = this.removals.keys({ limit }, {});
      for (const serial of serials) {
        if (this.removals.require(serial, {}).keepUntil >= time) return;
        this.removals.remove(serial);
        this.state.forgottenSerial = Math.max(this.state.forgottenSerial, serial);
      }
      if (serials.length < limit) return;
      forgotten += limit;
    }
  }

  /** Drops, of those among `serials`, the ones that belong to the other child of a split. */
  disown(serials: { start: number; end?: number }, isForeign: (id: string) => boolean): void {
    for (const serial of this.removals.keys(serials, {})) {
      const { key, lang } = this.removals.require(serial, {});
      if (isForeign(localId(key, lang))) this.removals.remove(serial);
    }
  }
}
