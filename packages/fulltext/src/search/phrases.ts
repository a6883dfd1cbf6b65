import { LEAST_CLOSENESS } from '@shoal/core';
import { IntList } from '../encoding/int-list.js';
import type { PositionReader } from '../postings/position-reader.js';
import type { Intersection, ListGroup } from './intersection.js';

/** For each slot, its positions in the document at hand. */
const positions: IntList[] = [];
const heads = new IntList();

/** Looks for a phrase in the documents of an intersection that has a group for each of its slots. */
export class PhraseMatcher {
  private readonly batch: Intersection;
  private readonly readers: PositionReader[];
  private readonly offsets: number[];

  /** There is a reader for each of the intersection's lists, and an offset for each of its groups. */
  constructor(batch: Intersection, readers: PositionReader[], offsets: number[]) {
    this.batch = batch;
    this.readers = readers;
    this.offsets = offsets;
    while (positions.length < offsets.length) positions.push(new IntList());
  }

  /** How often the slots stand at their offsets in the batch's i-th document. It reads no slot once no start is left. */
  occurrences(i: number): number {
    const slots = this.batch.groups;
    const starts = this.read(slots[0], i, positions[0]);
    let count = starts.length;
    for (let slot = 1; slot < slots.length && count > 0; slot++) {
      const { values, length } = this.read(slots[slot], i, positions[1]);
      const shift = this.offsets[slot] - this.offsets[0];
      let kept = 0;
      for (let start = 0, j = 0; start < count; start++) {
        const wanted = starts.values[start] + shift;
        while (j < length && values[j] < wanted) j++;
        if (j < length && values[j] === wanted) starts.values[kept++] = starts.values[start];
      }
      count = kept;
    }
    return count;
  }

  /** Falls from 1 with the smallest span that holds every slot, and is 0 when that is more than `within`. */
  closeness(i: number, within: number): number {
    const slots = this.batch.groups;
    heads.reserve(slots.length);
    const at = heads.values;
    let last = 0;
    for (let slot = 0; slot < slots.length; slot++) {
      at[slot] = 0;
      last = Math.max(last, this.read(slots[slot], i, positions[slot]).values[0]);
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

  private read({ first, end }: ListGroup, i: number, into: IntList): IntList {
    into.length = 0;
    let lists = 0;
    for (let list = first; list < end; list++) {
      const place = this.batch.placeIn(list, i);
      if (place < 0) continue;
      this.readers[list].read(place, into);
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
}
