import { decode, type Change, type LogEntry, type Outcome } from '@shoal/core';
import type { Tables } from '../storage/shard-store.js';

const NOTHING = new Uint8Array(0);
/** For each entry applied, so that a long pause does not make one transaction huge. */
const FORGOTTEN_AT_ONCE = 64;

/** Runs each operation once, when all its parts have come, and remembers its outcome. */
export function applyOnce(tables: Tables, entry: LogEntry, apply: (change: Change) => Outcome): void {
  forgetExpired(tables, entry.time);
  if (tables.outcomes.bytes(entry.operation, {})) return;
  const bytes = entry.parts === 1 ? entry.bytes : gatherParts(tables, entry);
  if (!bytes) return;
  tables.outcomes.put(entry.operation, apply(decode<Change>(bytes)));
  tables.expiries.putBytes([entry.keepUntil, entry.operation], NOTHING);
}

// Parts wait in a table, so the log position alone says where to go on after a restart.
function gatherParts(tables: Tables, { operation, part, parts, bytes, keepUntil }: LogEntry): Buffer | undefined {
  tables.parts.putBytes([operation, part], bytes);
  const arrived = tables.parts.keys({ start: [operation, 0], end: [operation, parts] }, {});
  if (arrived.length < parts) {
    tables.expiries.putBytes([keepUntil, operation], NOTHING);
    return undefined;
  }
  const whole = Buffer.concat(arrived.map((key) => Buffer.from(tables.parts.requireBytes(key, {}))));
  tables.parts.removeAllOf(operation);
  return whole;
}

function forgetExpired(tables: Tables, now: number): void {
  for (const key of tables.expiries.keys({ end: [now], limit: FORGOTTEN_AT_ONCE }, {})) {
    const [, operation] = key;
    if (!tables.outcomes.remove(operation)) tables.parts.removeAllOf(operation);
    tables.expiries.remove(key);
  }
}
