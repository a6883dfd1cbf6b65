import type { PlanNode, ScoredUnit, TextPlan } from '@shoal/core';
import { END } from '../postings/layout.js';
import { PositionReader } from '../postings/position-reader.js';
import { lengthsOfField, prefixOfField } from '../segment/fields.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';
import type { Checkpoint } from './index-snapshot.js';
import { Matches, Union } from './matches.js';
import { matchPhrase } from './phrases.js';
import { TermLookup } from './term-lookup.js';
import { ROUNDER, sharedScorer } from './term-scorer.js';

/** A plan with what every segment's search shares. */
export class PreparedPlan {
  readonly plan: TextPlan;
  readonly storage: SegmentStorage;
  readonly checkpoint: Checkpoint;
  /** By field, then by term. */
  readonly lookups: TermLookup[][];

  constructor(plan: TextPlan, storage: SegmentStorage, checkpoint: Checkpoint) {
    this.plan = plan;
    this.storage = storage;
    this.checkpoint = checkpoint;
    this.lookups = plan.fields.map(({ name }) => {
      const prefix = prefixOfField(name);
      return plan.terms.map((term) => new TermLookup(term, prefix));
    });
  }
}

/**
 * Finds and scores every match of a plan in one segment, deleted documents too, a clause at a time. A clause is given
 * the documents that are still in question, `among`, and skips through its lists to those alone. So an AND costs what
 * its rarest clause does, in loops that call nothing through a pointer.
 */
export class Evaluator {
  /** By field. Undefined for one that the segment lacks. */
  readonly lengths: (Uint32Array | undefined)[];
  private readonly prepared: PreparedPlan;
  private readonly view: SegmentView;

  constructor(prepared: PreparedPlan, view: SegmentView) {
    this.prepared = prepared;
    this.view = view;
    this.lengths = prepared.plan.fields.map(({ name }) => lengthsOfField(view, prepared.storage, name));
  }

  evaluate(node: PlanNode, among: Matches | undefined): Matches {
    if (typeof node === 'number') return this.score(this.prepared.plan.units[node], among);
    if (node.kind === 'all') return this.all(node.of, node.optional, among);
    if (node.kind === 'not') {
      const rest = among?.copy() ?? this.everything();
      const excluded = this.evaluate(node.of, among);
      rest.subtract(excluded);
      rest.values.fill(0, 0, rest.count);
      excluded.release();
      return rest;
    }
    const union = Union.take(this.view.info.documents);
    for (const child of node.of) union.absorb(this.evaluate(child, among), node.kind === 'any' ? 'sum' : 'highest');
    return union.drain();
  }

  /** A unit's frequency in one field of each document that has it there. */
  frequencies(unit: ScoredUnit, field: number, among: Matches | undefined): Matches {
    if (!this.lengths[field]) return Matches.take(0);
    if (unit.slots.length === 1) return this.termFrequencies(unit.slots[0][0], field, among);
    const { storage, lookups, checkpoint } = this.prepared;
    const lists: PositionReader[][] = [];
    let cursors = 0;
    for (const terms of unit.slots) {
      const readers: PositionReader[] = [];
      for (const term of terms) {
        const positions = lookups[field][term].openWithPositions(this.view, storage, sharedScorer(cursors));
        if (positions) readers.push(new PositionReader(sharedScorer(cursors++), positions));
      }
      if (readers.length === 0) return Matches.take(0);
      lists.push(readers);
    }
    return matchPhrase(unit, lists, among, checkpoint);
  }

  termFrequencies(term: number, field: number, among: Matches | undefined): Matches {
    const cursor = sharedScorer(0);
    if (!this.prepared.lookups[field][term].open(this.view, this.prepared.storage, cursor)) return Matches.take(0);
    const found = Matches.take(Math.min(cursor.count, among?.count ?? Infinity));
    if (among) {
      const { docs, count } = among;
      for (let i = 0; i < count; i++) {
        const doc = cursor.seek(docs[i]);
        if (doc === docs[i]) found.push(doc, cursor.frequencyAt(cursor.index));
        else if (doc === END) break;
      }
      return found;
    }
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.size)) {
      for (let index = 0; index < cursor.size; index++) found.push(cursor.docs[index], cursor.frequencyAt(index));
    }
    return found;
  }

  private score(unit: ScoredUnit, among: Matches | undefined): Matches {
    this.prepared.checkpoint();
    const { fields, saturation } = this.prepared.plan;
    const { weight, ceiling = Infinity } = unit;
    if (fields.length === 1) {
      // The expression is TermScorer's, so that both give the same bits.
      const found = this.frequencies(unit, 0, among);
      const { docs, values, count } = found;
      const { base, perToken } = fields[0];
      const lengths = this.lengths[0] ?? this.view.lengths;
      for (let i = 0; i < count; i++) {
        const share = (weight * values[i]) / (saturation * values[i] + base + perToken * lengths[docs[i]]);
        values[i] = Math.min(share, ceiling) + ROUNDER - ROUNDER;
      }
      return found;
    }

    const union = Union.take(this.view.info.documents);
    for (const [field, { base, perToken }] of fields.entries()) {
      const lengths = this.lengths[field];
      if (!lengths) continue;
      const inField = this.frequencies(unit, field, among);
      for (let i = 0; i < inField.count; i++) inField.values[i] /= base + perToken * lengths[inField.docs[i]];
      union.absorb(inField, 'sum');
    }
    const found = union.drain();
    const { values, count } = found;
    for (let i = 0; i < count; i++) {
      values[i] = Math.min((weight * values[i]) / (saturation * values[i] + 1), ceiling) + ROUNDER - ROUNDER;
    }
    return found;
  }

  /** The plan lists the rarest first. */
  private all(needed: PlanNode[], optional: PlanNode | undefined, among: Matches | undefined): Matches {
    let found = this.evaluate(needed[0], among);
    for (let i = 1; i < needed.length && found.count > 0; i++) {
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

  /** The documents that have any text in the plan's fields. */
  private everything(): Matches {
    const { documents } = this.view.info;
    const all = Matches.take(documents);
    for (let doc = 0; doc < documents; doc++) if (this.lengths.some((lengths) => lengths?.[doc])) all.push(doc, 0);
    return all;
  }
}
