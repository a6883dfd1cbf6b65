import { LEAST_CLOSENESS, type ScoredUnit } from '@shoal/core';
import { IntList } from '../encoding/int-list.js';
import { END } from '../postings/layout.js';
import type { PositionReader } from '../postings/position-reader.js';
import type { Checkpoint } from './index-snapshot.js';
import { Matches } from './matches.js';

/** For each slot, its positions in the document at hand. */
const positions: IntList[] = [];
const heads = new IntList();

/** One place of a phrase, with the lists of the terms that may stand there. */
interface Slot {
  readers: PositionReader[];
  offset: number;
  count: number;
}

function seek({ readers }: Slot, target: number): number {
  let doc = readers[0].cursor.seek(target);
  for (let i = 1; i < readers.length; i++) doc = Math.min(doc, readers[i].cursor.seek(target));
  return doc;
}

function readPositions({ readers }: Slot, doc: number, into: IntList): IntList {
  into.length = 0;
  let lists = 0;
  for (const reader of readers) {
    if (reader.cursor.doc !== doc) continue;
    reader.read(into);
    lists++;
  }
  if (lists > 1) {
    const { values } = into;
    const sorted = values.subarray(0, into.length).sort();
    into.length = 0;
    for (const position of sorted) if (into.length === 0 || values[into.length - 1] !== position) into.push(position);
  }
  return into;
}

/** How often the slots stand at their offsets. It reads no further slot once no start is left. */
function occurrences(slots: Slot[], doc: number): number {
  const starts = readPositions(slots[0], doc, positions[0]);
  let count = starts.length;
  for (let slot = 1; slot < slots.length && count > 0; slot++) {
    const { values, length } = readPositions(slots[slot], doc, positions[1]);
    const shift = slots[slot].offset - slots[0].offset;
    let kept = 0;
    for (let i = 0, j = 0; i < count; i++) {
      const wanted = starts.values[i] + shift;
      while (j < length && values[j] < wanted) j++;
      if (j < length && values[j] === wanted) starts.values[kept++] = starts.values[i];
    }
    count = kept;
  }
  return count;
}

/** Falls from 1 with the smallest span that holds every slot, and is 0 when that is more than `within`. */
function closeness(slots: Slot[], doc: number, within: number): number {
  heads.reserve(slots.length);
  const at = heads.values;
  let last = 0;
  for (let slot = 0; slot < slots.length; slot++) {
    at[slot] = 0;
    last = Math.max(last, readPositions(slots[slot], doc, positions[slot]).values[0]);
  }
  let span = Infinity;
  for (;;) {
    let first = 0;
    for (let slot = 1; slot < slots.length; slot++) {
      if (positions[slot].values[at[slot]] < positions[first].values[at[first]]) first = slot;
    }
    const { values, length } = positions[first];
    span = Math.min(span, last - values[at[first]]);
    if (++at[first] === length) break;
    last = Math.max(last, values[at[first]]);
  }
  return span > within ? 0 : Math.max(LEAST_CLOSENESS, (within + 1 - span) / (within + 1));
}

/**
 * The documents that hold a phrase, each with its occurrences or, for a proximity, its closeness. `lists` has at least
 * one for each slot. The rarest slot leads, and positions are read only in documents that have every slot.
 */
export function matchPhrase(
  { offsets, within }: ScoredUnit,
  lists: PositionReader[][],
  among: Matches | undefined,
  checkpoint: Checkpoint,
): Matches {
  const slots = lists.map((readers, slot) => {
    return { readers, offset: offsets[slot] ?? 0, count: readers.reduce((sum, { cursor }) => sum + cursor.count, 0) };
  });
  slots.sort((a, b) => a.count - b.count);
  while (positions.length < slots.length) positions.push(new IntList());
  const found = Matches.take(slots[0].count);
  for (let target = 0, next = 0, checked = 0; ;) {
    if (among) {
      while (next < among.count && among.docs[next] < target) next++;
      if (next === among.count) return found;
      target = among.docs[next];
    }
    const doc = seek(slots[0], target);
    if (doc === END) return found;
    if (among && doc !== target) {
      target = doc;
      continue;
    }
    target = doc;
    for (let slot = 1; slot < slots.length && target === doc; slot++) target = seek(slots[slot], doc);
    if (target !== doc) continue;
    if ((++checked & 255) === 0) checkpoint();
    const frequency = within === undefined ? occurrences(slots, doc) : closeness(slots, doc, within);
    if (frequency > 0) found.push(doc, frequency);
    target++;
  }
}
