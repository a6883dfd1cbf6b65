import type { QueryTerm } from '@shoal/core';
import { DocSet } from '../filter/doc-set.js';
import { END } from '../postings/layout.js';
import { TermLookup } from '../search/term-lookup.js';
import { sharedScorer } from '../search/term-scorer.js';
import { lengthsOfField, prefixOfField } from '../segment/fields.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import { isLive, type SegmentView } from '../segment/segment-view.js';

/** Asks which undeleted documents hold a term in some fields. */
export class Holders {
  private readonly storage: SegmentStorage;
  private readonly fields: string[];
  private readonly prefixes: string[];

  constructor(storage: SegmentStorage, fields: string[]) {
    this.storage = storage;
    this.fields = fields;
    this.prefixes = fields.map(prefixOfField);
  }

  /** A document counts once, in however many fields it holds the term. */
  count(term: QueryTerm, views: SegmentView[]): number {
    const cursor = sharedScorer(0);
    const lookups = this.prefixes.map((prefix) => new TermLookup(term, prefix));
    let holders = 0;
    for (const view of views) {
      const held = lookups.length === 1 ? lookups : lookups.filter((lookup) => lookup.open(view, this.storage, cursor));
      if (held.length === 1 && view.expired) this.forEach(held[0], view, () => holders++);
      else if (held.length === 1) {
        if (!held[0].open(view, this.storage, cursor)) continue;
        holders += cursor.count;
        if (view.info.deleted > 0) holders -= view.deletions.countIn(held[0].name, cursor, view.info.deleted);
      } else if (held.length > 1) {
        const seen = new DocSet(view.info.documents);
        for (const lookup of held) {
          this.forEach(lookup, view, (doc) => {
            if (!seen.has(doc)) holders++;
            seen.add(doc);
          });
        }
      }
    }
    return holders;
  }

  /** For each field, the greatest length that it has where it holds the term, or 0. */
  longest(term: QueryTerm, views: SegmentView[]): number[] {
    return this.fields.map((field, index) => {
      const lookup = new TermLookup(term, this.prefixes[index]);
      let longest = 0;
      for (const view of views) {
        const lengths = lengthsOfField(view, this.storage, field);
        if (lengths) this.forEach(lookup, view, (doc) => (longest = Math.max(longest, lengths[doc])));
      }
      return longest;
    });
  }

  forEach(lookup: TermLookup, view: SegmentView, visit: (doc: number) => void): void {
    const cursor = sharedScorer(0);
    if (!lookup.open(view, this.storage, cursor)) return;
    for (let doc = cursor.seek(0); doc !== END; doc = cursor.moveTo(cursor.size)) {
      for (let i = 0; i < cursor.size; i++) if (isLive(view, cursor.docs[i])) visit(cursor.docs[i]);
    }
  }
}
