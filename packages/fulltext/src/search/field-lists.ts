import type { QueryTerm, ScoredUnit } from '@shoal/core';
import { END } from '../postings/layout.js';
import { PositionReader } from '../postings/position-reader.js';
import { overlap, type PostingsCursor } from '../postings/postings-cursor.js';
import { lengthsOfField, prefixOfField } from '../segment/fields.js';
import type { Checkpoint, IndexSnapshot } from './index-snapshot.js';
import { Intersection, type ListGroup } from './intersection.js';
import { Matches, Union } from './matches.js';
import { PhraseMatcher } from './phrases.js';
import { inOrder } from './small-sort.js';
import { TermLookup } from './term-lookup.js';
import { sharedScorer } from './term-scorer.js';

const NO_LENGTHS = new Uint32Array(0);

/** The lists of a plan's terms in one field, in one segment after another. Terms go by their indexes in the plan. */
export class FieldLists {
  /** Each document's tokens in the field. Empty when the segment lacks it, and has no list in it then. */
  lengths: Uint32Array = NO_LENGTHS;
  private readonly index: IndexSnapshot;
  private readonly name: string;
  private readonly lookups: TermLookup[];
  private readonly checkpoint: Checkpoint;
  private segment: number = 0;

  constructor(index: IndexSnapshot, name: string, terms: QueryTerm[], checkpoint: Checkpoint) {
    const prefix = prefixOfField(name);
    this.index = index;
    this.name = name;
    this.lookups = terms.map((term) => TermLookup.of(index, term, prefix));
    this.checkpoint = checkpoint;
  }

  /** Turns to the segment at a place in the snapshot. */
  enter(segment: number): void {
    this.segment = segment;
    this.lengths = lengthsOfField(this.index.views[segment], this.index.storage, this.name) ?? NO_LENGTHS;
  }

  /** The sum of the lengths of these terms' lists. */
  sizeOf(terms: number[]): number {
    let size = 0;
    for (const term of terms) size += this.lookups[term].count(this.segment);
    return size;
  }

  /** False when the segment lacks the term. */
  open(term: number, cursor: PostingsCursor): boolean {
    return this.lookups[term].open(this.segment, cursor);
  }

  /** Adds to `cursors` the list of each term that the segment has. */
  openGroup(terms: number[], cursors: PostingsCursor[]): ListGroup {
    const first = cursors.length;
    for (const term of terms) {
      const cursor = sharedScorer(cursors.length);
      if (this.open(term, cursor)) cursors.push(cursor);
    }
    return { first, end: cursors.length };
  }

  /** Each document that has a unit, with its frequency there. That of a proximity is its closeness. */
  frequencies(unit: ScoredUnit, among: Matches | undefined): Matches {
    if (this.lengths === NO_LENGTHS) return Matches.take(0);
    return unit.slots.length === 1
      ? this.termFrequencies(unit.slots[0][0], among)
      : this.phraseFrequencies(unit, among);
  }

  termFrequencies(term: number, among: Matches | undefined): Matches {
    const cursor = sharedScorer(0);
    if (!this.open(term, cursor)) return Matches.take(0);
    if (among) {
      const count = cursor.intersect(among.docs, among.count);
      const found = Matches.take(count);
      for (let i = 0; i < count; i++) found.push(among.docs[overlap.targets[i]], cursor.frequencyOf(overlap.places[i]));
      return found;
    }
    const found = Matches.take(cursor.count);
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.size)) {
      for (let index = 0; index < cursor.size; index++) found.push(cursor.docs[index], cursor.frequencyAt(index));
    }
    return found;
  }

  /** The rarest slot leads, and positions are read only in documents that have every slot. */
  private phraseFrequencies({ slots, offsets, within }: ScoredUnit, among: Matches | undefined): Matches {
    for (const terms of slots) if (this.sizeOf(terms) === 0) return Matches.take(0);
    const order = this.rarestFirst(slots);
    const rarest = slots[order[0]];
    const holders = among || rarest.length === 1 ? undefined : this.holdersOfAny(rarest);
    const cursors: PostingsCursor[] = [];
    const groups = order.map((slot) => this.openGroup(slots[slot], cursors));
    const found = Matches.take(Math.min(this.sizeOf(rarest), among?.count ?? Infinity));
    let matcher: PhraseMatcher | undefined;
    for (const batch = new Intersection(cursors, groups, among ?? holders); batch.next();) {
      this.checkpoint();
      if (batch.count === 0) continue;
      matcher ??= new PhraseMatcher(
        batch,
        this.positionReaders(slots, order),
        order.map((slot) => offsets.at(slot) ?? 0),
      );
      for (let i = 0; i < batch.count; i++) {
        const frequency = within === undefined ? matcher.occurrences(i) : matcher.closeness(i, within);
        if (frequency > 0) found.push(batch.docs[i], frequency);
      }
    }
    holders?.release();
    return found;
  }

  private rarestFirst(slots: number[][]): number[] {
    const sizes = slots.map((terms) => this.sizeOf(terms));
    return inOrder(
      sizes.map((_, slot) => slot),
      (a, b) => sizes[a] - sizes[b],
    );
  }

  private holdersOfAny(terms: number[]): Matches {
    const union = Union.take(this.lengths.length);
    for (const term of terms) union.absorb(this.termFrequencies(term, undefined), 'sum');
    return union.drain();
  }

  /** One for each list that `openGroup` has opened, in that order. */
  private positionReaders(slots: number[][], order: number[]): PositionReader[] {
    const readers: PositionReader[] = [];
    for (const slot of order) {
      for (const term of slots[slot]) {
        const positions = this.lookups[term].positions(this.segment);
        if (positions) readers.push(new PositionReader(sharedScorer(readers.length), positions));
      }
    }
    return readers;
  }
}
