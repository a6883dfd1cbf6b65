import { decode, pushStamp, stampAt, type Change, type LogEntry, type Outcome } from '@shoal/core';
import type { Tables } from '../storage/shard-store.js';

const NOTHING = new Uint8Array(0);
/** For each entry applied, so that a long pause does not make one transaction huge. */
const FORGOTTEN_AT_ONCE = 64;

/** Runs each operation once, when all its parts have come, and remembers its outcome. Returns that if it ran now. */
export function applyOnce(tables: Tables, entry: LogEntry, apply: (change: Change) => Outcome): Outcome | undefined {
  forgetExpired(tables, entry.time);
  if (tables.outcomes.bytes(entry.operation, {})) return undefined;
  const bytes = entry.parts === 1 ? entry.bytes : gatherParts(tables, entry);
  if (!bytes) return undefined;
  const outcome = applyNewPlaces(tables, entry.operation, decode<Change>(bytes), apply);
  tables.outcomes.put(entry.operation, outcome);
  tables.expiries.putBytes([entry.keepUntil, entry.operation], NOTHING);
  return outcome;
}

/**
 * A retried request may be grouped otherwise than the first time, because a split came between. The halves inherit
 * their parent's outcomes, so what each place of the request came to is still known.
 */
function applyNewPlaces(
  tables: Tables,
  operation: string,
  change: Change,
  apply: (change: Change) => Outcome,
): Outcome {
  if (!('places' in change) || !change.places) return apply(change);
  const { places } = change;
  const request = operation.slice(0, operation.lastIndexOf('/'));
  const known = new Map<number, { outcome: Outcome; index: number }>();
  // `0` is the character after `/`.
  for (const earlier of tables.outcomes.keys({ start: `${request}/`, end: `${request}0` }, {})) {
    const outcome = tables.outcomes.require(earlier, {});
    if (!outcome.places || outcome.places[0] > places[places.length - 1] || (outcome.places.at(-1) ?? 0) < places[0])
      continue;
    outcome.places.forEach((place, index) => known.set(place, { outcome, index }));
  }

  const isNew = (_: unknown, index: number): boolean => !known.has(places[index]);
  const fresh = places.filter(isNew);
  if (fresh.length > 0) {
    const rest =
      change.kind === 'put' ? { documents: change.documents.filter(isNew) } : { ids: change.ids.filter(isNew) };
    const outcome = apply({ ...change, ...rest });
    if (outcome.sealed || outcome.resend) return outcome;
    if (fresh.length === places.length) return { ...outcome, places };
    fresh.forEach((place, index) => known.set(place, { outcome, index }));
  }

  const whole: Outcome = { results: [], places };
  for (const { outcome, index } of places.flatMap((place) => known.get(place) ?? [])) {
    whole.results.push(outcome.results[index]);
    if (change.kind === 'put') pushStamp((whole.stamps ??= []), stampAt(outcome.stamps, index));
    whole.edited = outcome.edited ?? whole.edited;
  }
  return whole;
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
