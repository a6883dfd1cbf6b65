import { ROUNDER, shareOfScore, type PlanNode, type ScoredUnit, type TextPlan } from '@shoal/core';
import type { PostingsCursor } from '../postings/postings-cursor.js';
import { FieldLists } from './field-lists.js';
import type { Checkpoint, IndexSnapshot } from './index-snapshot.js';
import { Intersection } from './intersection.js';
import { Matches, Union } from './matches.js';

/**
 * Finds and scores every match of a plan in one segment after another, deleted documents too, a clause at a time. A
 * clause is given the documents that are still in question, `among`, and skips through its lists to those alone. So an
 * AND costs what its rarest clause does, in loops that call nothing through a pointer.
 */
export class Evaluator {
  readonly plan: TextPlan;
  /** One for each of the plan's. */
  readonly fields: FieldLists[];
  private readonly index: IndexSnapshot;
  private readonly checkpoint: Checkpoint;
  private documents: number = 0;

  constructor(plan: TextPlan, index: IndexSnapshot, checkpoint: Checkpoint) {
    this.plan = plan;
    this.index = index;
    this.checkpoint = checkpoint;
    this.fields = plan.fields.map(({ name }) => new FieldLists(index, name, plan.terms, checkpoint));
  }

  /** Turns to the segment at a place in the snapshot. */
  enter(segment: number): void {
    this.documents = this.index.views[segment].info.documents;
    for (const field of this.fields) field.enter(segment);
  }

  evaluate(node: PlanNode, among: Matches | undefined): Matches {
    if (typeof node === 'number') return this.score(this.plan.units[node], among);
    if (node.kind === 'all') return this.all(node.of, node.optional, among);
    if (node.kind === 'not') {
      const rest = among?.copy() ?? this.everything();
      const excluded = this.evaluate(node.of, among);
      rest.subtract(excluded);
      rest.values.fill(0, 0, rest.count);
      excluded.release();
      return rest;
    }
    if (node.of.length === 0) return Matches.take(0);
    const union = Union.take(this.documents);
    for (const child of node.of) union.absorb(this.evaluate(child, among), node.kind === 'any' ? 'sum' : 'highest');
    return union.drain();
  }

  /** What a unit adds to a document's score, in a plan of one field. */
  share({ weight, ceiling = Infinity }: ScoredUnit, frequency: number, doc: number): number {
    const { fields, saturation } = this.plan;
    const { base, perToken } = fields[0];
    const share = shareOfScore(weight, saturation, base, perToken, frequency, this.fields[0].lengths[doc]);
    return Math.min(share, ceiling) + ROUNDER - ROUNDER;
  }

  private score(unit: ScoredUnit, among: Matches | undefined): Matches {
    this.checkpoint();
    const { fields, saturation } = this.plan;
    if (fields.length === 1) {
      const found = this.fields[0].frequencies(unit, among);
      const { docs, values, count } = found;
      for (let i = 0; i < count; i++) values[i] = this.share(unit, values[i], docs[i]);
      return found;
    }

    const union = Union.take(this.documents);
    for (const [field, { base, perToken }] of fields.entries()) {
      const { lengths } = this.fields[field];
      const inField = this.fields[field].frequencies(unit, among);
      for (let i = 0; i < inField.count; i++) inField.values[i] /= base + perToken * lengths[inField.docs[i]];
      union.absorb(inField, 'sum');
    }
    const found = union.drain();
    const { values, count } = found;
    const { weight, ceiling = Infinity } = unit;
    for (let i = 0; i < count; i++) {
      values[i] = Math.min((weight * values[i]) / (saturation * values[i] + 1), ceiling) + ROUNDER - ROUNDER;
    }
    return found;
  }

  /** The plan lists the rarest first. */
  private all(needed: PlanNode[], optional: PlanNode | undefined, among: Matches | undefined): Matches {
    const words = this.leadingWords(needed);
    let found = words.length > 1 ? this.allWords(words, among) : this.evaluate(needed[0], among);
    for (let i = Math.max(1, words.length); i < needed.length && found.count > 0; i++) {
      const narrowed = this.evaluate(needed[i], found);
      narrowed.add(found);
      found.release();
      found = narrowed;
    }
    if (optional !== undefined && found.count > 0) {
      const extra = this.evaluate(optional, found);
      found.add(extra);
      extra.release();
    }
    return found;
  }

  /** The first nodes, as far as each is one list. */
  private leadingWords(nodes: PlanNode[]): ScoredUnit[] {
    const { units, fields } = this.plan;
    const words: ScoredUnit[] = [];
    for (const node of nodes) {
      if (fields.length !== 1 || typeof node !== 'number' || units[node].slots.length !== 1) break;
      words.push(units[node]);
    }
    return words;
  }

  /** Scores only the documents that hold them all, since reading a document's length costs more than finding it. */
  private allWords(words: ScoredUnit[], among: Matches | undefined): Matches {
    const field = this.fields[0];
    for (const { slots } of words) if (field.sizeOf(slots[0]) === 0) return Matches.take(0);
    const cursors: PostingsCursor[] = [];
    const groups = words.map(({ slots }) => field.openGroup(slots[0], cursors));
    const found = Matches.take(Math.min(cursors[0].count, among?.count ?? Infinity));
    for (const batch = new Intersection(cursors, groups, among); batch.next();) {
      this.checkpoint();
      for (let i = 0; i < batch.count; i++) {
        let score = 0;
        for (let word = 0; word < words.length; word++) {
          score += this.share(words[word], cursors[word].frequencyOf(batch.placeIn(word, i)), batch.docs[i]);
        }
        found.push(batch.docs[i], score);
      }
    }
    return found;
  }

  /** The documents that have any text in the plan's fields. */
  private everything(): Matches {
    const all = Matches.take(this.documents);
    for (let doc = 0; doc < this.documents; doc++) {
      if (this.fields.some(({ lengths }) => lengths.length > 0 && lengths[doc] > 0)) all.push(doc, 0);
    }
    return all;
  }
}
