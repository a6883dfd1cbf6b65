import { isOccurrence } from '@shoal/analysis';
import { nameOfTerm, type QueryTerm } from '@shoal/core';
import type { ByteReader } from '../encoding/byte-reader.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';
import { DictionaryKey } from '../segment/dictionary-key.js';
import type { SegmentView } from '../segment/segment-view.js';
import type { TermEntry } from '../segment/segment.js';
import { contentKey, wordOfForm } from '../term-keys.js';
import type { IndexSnapshot } from './index-snapshot.js';
import { RepackedList, type FormSource } from './repacked-list.js';

/** Null when no document of the segment holds the term. */
type Found = TermEntry | RepackedList | null;

/**
 * Finds one query term's postings in one field, once for each segment of a snapshot. Mostly they are its stem's. A term
 * that is only some forms of a stem, or forms of several, gets a list of its own, which the segment's cache keeps.
 * Each method takes a segment's place in the snapshot.
 */
export class TermLookup {
  private readonly index: IndexSnapshot;
  private readonly term: QueryTerm;
  private readonly prefix: string;
  private readonly key: DictionaryKey;
  private readonly found: (Found | undefined)[];

  /** `prefix` is the field's. */
  constructor(index: IndexSnapshot, term: QueryTerm, prefix: string) {
    this.index = index;
    this.term = term;
    this.prefix = prefix;
    this.key = new DictionaryKey(prefix + contentKey(term.stem ?? ''));
    this.found = new Array<Found | undefined>(index.views.length);
  }

  /** The same, and for the content it is the one that the snapshot's statistics have used. */
  static of(index: IndexSnapshot, term: QueryTerm, prefix: string): TermLookup {
    if (prefix !== '') return new TermLookup(index, term, prefix);
    index.lookups ??= new Map();
    let lookup = index.lookups.get(term);
    if (!lookup) index.lookups.set(term, (lookup = new TermLookup(index, term, prefix)));
    return lookup;
  }

  /** Tells this term's lists from every other term's. */
  get name(): string {
    return `\xff${this.prefix}${nameOfTerm(this.term)}`;
  }

  /** The documents that hold the term, deleted ones included. */
  count(segment: number): number {
    return this.listIn(segment)?.count ?? 0;
  }

  /** False when there are none. */
  open(segment: number, cursor: PostingsCursor): boolean {
    const list = this.listIn(segment);
    if (list instanceof RepackedList) list.open(cursor);
    else if (list) this.index.views[segment].segment.open(this.index.storage, list, cursor);
    return list !== null;
  }

  /** A reader that stands at the term's positions until the next such call. */
  positions(segment: number): ByteReader | undefined {
    const list = this.listIn(segment);
    if (list instanceof RepackedList) return list.positions();
    return list ? this.index.views[segment].segment.positionsOf(this.index.storage, list) : undefined;
  }

  private listIn(segment: number): Found {
    const known = this.found[segment];
    return known === undefined ? (this.found[segment] = this.locate(this.index.views[segment]) ?? null) : known;
  }

  private locate(view: SegmentView): TermEntry | RepackedList | undefined {
    const { stem, pattern, words, english } = this.term;
    const { segment } = view;
    const { storage } = this.index;
    const wholeStem = stem !== undefined && pattern === undefined;
    if (wholeStem && (!words || (english && segment.english))) return segment.find(storage, this.key);
    const stems = stem === undefined ? [] : [stem];
    for (const word of words ?? []) {
      for (const other of segment.lexicon(storage).stemsOf(word)) if (!stems.includes(other)) stems.push(other);
    }
    return wholeStem && stems.length === 1 ? segment.find(storage, this.key) : this.locateForms(view, stems);
  }

  private locateForms(view: SegmentView, stems: string[]): TermEntry | RepackedList | undefined {
    const { segment } = view;
    const { storage } = this.index;
    const sources: FormSource[] = [];
    for (const stem of stems) {
      const entry = segment.find(storage, new DictionaryKey(this.prefix + contentKey(stem)));
      if (!entry) continue;
      const positions = segment.positionsOf(storage, entry);
      const wanted: boolean[] = [];
      for (let forms = positions.varint(); forms > 0; forms--) {
        wanted.push(isOccurrence(this.term, wordOfForm(stem, positions.byteString()), stem));
      }
      if (wanted.includes(true)) sources.push({ entry, wanted });
    }
    if (sources.length === 0) return undefined;
    if (sources.length === 1 && !sources[0].wanted.includes(false)) return sources[0].entry;
    return segment.cache.derived(this.name, () => RepackedList.of(view, storage, sources));
  }
}
