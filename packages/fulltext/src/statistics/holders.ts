import type { QueryTerm } from '@shoal/core';
import { DocSet } from '../filter/doc-set.js';
import { END } from '../postings/layout.js';
import type { IndexSnapshot } from '../search/index-snapshot.js';
import { TermLookup } from '../search/term-lookup.js';
import { sharedScorer } from '../search/term-scorer.js';
import { lengthsOfField, prefixOfField } from '../segment/fields.js';
import { isLive } from '../segment/segment-view.js';

/** Asks which live documents hold a term in some fields. Segments go by their places in the snapshot. */
export class Holders {
  private readonly index: IndexSnapshot;
  private readonly fields: string[];

  constructor(index: IndexSnapshot, fields: string[]) {
    this.index = index;
    this.fields = fields;
  }

  /** A document counts once, in however many fields it holds the term. `segments` are the only ones that may have it. */
  count(term: QueryTerm, segments?: number[]): number {
    const lookups = this.fields.map((field) => TermLookup.of(this.index, term, prefixOfField(field)));
    const count = (segments ?? this.index.views).length;
    let holders = 0;
    for (let i = 0; i < count; i++) {
      const segment = segments ? segments[i] : i;
      holders += lookups.length === 1 ? this.countIn(lookups[0], segment) : this.countInAny(lookups, segment);
    }
    return holders;
  }

  /** For each field, the greatest length that it has where it holds the term, or 0. */
  longest(term: QueryTerm): number[] {
    const { views, storage } = this.index;
    return this.fields.map((field) => {
      const lookup = TermLookup.of(this.index, term, prefixOfField(field));
      let longest = 0;
      for (const [segment, view] of views.entries()) {
        const lengths = lengthsOfField(view, storage, field);
        if (lengths) this.forEach(lookup, segment, (doc) => (longest = Math.max(longest, lengths[doc])));
      }
      return longest;
    });
  }

  forEach(lookup: TermLookup, segment: number, visit: (doc: number) => void): void {
    const cursor = sharedScorer(0);
    const view = this.index.views[segment];
    if (!lookup.open(segment, cursor)) return;
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.size)) {
      for (let i = 0; i < cursor.size; i++) if (isLive(view, cursor.docs[i])) visit(cursor.docs[i]);
    }
  }

  private countIn(lookup: TermLookup, segment: number): number {
    const { info, deletions, expired } = this.index.views[segment];
    const cursor = sharedScorer(0);
    let count = lookup.count(segment);
    if (info.deleted > 0 && lookup.open(segment, cursor)) count -= deletions.countIn(lookup, cursor, info.deleted);
    if (expired && lookup.open(segment, cursor)) count -= cursor.intersect(expired.docs, expired.docs.length);
    return count;
  }

  private countInAny(lookups: TermLookup[], segment: number): number {
    const held = lookups.filter((lookup) => lookup.count(segment) > 0);
    if (held.length <= 1) return held.length === 0 ? 0 : this.countIn(held[0], segment);
    const seen = new DocSet(this.index.views[segment].info.documents);
    let holders = 0;
    for (const lookup of held) {
      this.forEach(lookup, segment, (doc) => {
        if (!seen.has(doc)) holders++;
        seen.add(doc);
      });
    }
    return holders;
  }
}
