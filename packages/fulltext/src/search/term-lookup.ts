import { isOccurrence } from '@shoal/analysis';
import { nameOfTerm, type QueryTerm } from '@shoal/core';
import { PADDING } from '../encoding/bit-packing.js';
import { ByteReader } from '../encoding/byte-reader.js';
import { ByteWriter } from '../encoding/byte-writer.js';
import { PostingList } from '../postings/posting-list.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';
import { readPostings } from '../postings/postings-reader.js';
import { writePostings } from '../postings/postings-writer.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';
import { contentKey, wordOfForm } from '../term-keys.js';

/** A stem's list, and for each of its forms whether that is an occurrence of the term. */
interface Source {
  key: string;
  wanted: boolean[];
}

/** A list in the form of a segment's own. */
interface Repacked {
  postings: ByteReader;
  positions: ByteReader;
}

/** Past every position. */
const POSITIONS = 2 ** 26;

/**
 * Finds one query term's postings in one field of any segment. Mostly they are its stem's. A term that is only some
 * forms of a stem, or forms of several, gets a list of its own, which the segment's cache keeps.
 */
export class TermLookup {
  private readonly term: QueryTerm;
  private readonly prefix: string;
  private readonly key: string;

  /** `prefix` is the field's. */
  constructor(term: QueryTerm, prefix: string) {
    this.term = term;
    this.prefix = prefix;
    this.key = prefix + contentKey(term.stem ?? '');
  }

  /** Tells this term's lists from every other term's. */
  get name(): string {
    return `\xff${this.prefix}${nameOfTerm(this.term)}`;
  }

  /** False when no document of the segment holds the term. */
  open(view: SegmentView, storage: SegmentStorage, cursor: PostingsCursor): boolean {
    const list = this.locate(view, storage, cursor);
    if (typeof list === 'string') return view.segment.openPostings(storage, list, cursor);
    return list !== undefined && openRepacked(list, cursor) !== undefined;
  }

  /** As `open`, and returns a reader that stands at the term's positions. */
  openWithPositions(view: SegmentView, storage: SegmentStorage, cursor: PostingsCursor): ByteReader | undefined {
    const list = this.locate(view, storage, cursor);
    if (typeof list === 'string') return view.segment.openWithPositions(storage, list, cursor);
    return list && openRepacked(list, cursor);
  }

  private locate(view: SegmentView, storage: SegmentStorage, cursor: PostingsCursor): string | Repacked | undefined {
    const { stem, pattern, words, english } = this.term;
    const { segment } = view;
    const wholeStem = stem !== undefined && pattern === undefined;
    if (wholeStem && (!words || (english && segment.english))) return this.key;
    const stems = stem === undefined ? [] : [stem];
    for (const word of words ?? []) {
      for (const other of segment.lexicon(storage).stemsOf(word)) if (!stems.includes(other)) stems.push(other);
    }
    if (wholeStem && stems.length === 1) return this.key;

    const sources: Source[] = [];
    for (const each of stems) {
      const key = each === stem ? this.key : this.prefix + contentKey(each);
      const positions = segment.openWithPositions(storage, key, cursor);
      if (!positions) continue;
      const wanted: boolean[] = [];
      for (let forms = positions.varint(); forms > 0; forms--) {
        wanted.push(isOccurrence(this.term, wordOfForm(each, positions.byteString()), each));
      }
      if (wanted.includes(true)) sources.push({ key, wanted });
    }
    if (sources.length === 0) return undefined;
    if (sources.length === 1 && !sources[0].wanted.includes(false)) return sources[0].key;
    return segment.derived(this.name, () => repack(view, storage, cursor, sources));
  }
}

function openRepacked({ postings, positions }: Repacked, cursor: PostingsCursor): ByteReader {
  postings.at = positions.at = 0;
  cursor.open(postings);
  return positions;
}

const list = new PostingList();
const [packedPostings, packedPositions] = [new ByteWriter(), new ByteWriter()];

function repack(
  view: SegmentView,
  storage: SegmentStorage,
  cursor: PostingsCursor,
  sources: Source[],
): { value: Repacked; bytes: number } | undefined {
  const places: number[] = [];
  for (const { key, wanted } of sources) {
    const positions = view.segment.openWithPositions(storage, key, cursor);
    list.clear();
    if (positions) readPostings(cursor, positions, undefined, list);
    for (let i = 0, occurrence = 0; i < list.docs.length; i++) {
      let place = list.docs.values[i] * POSITIONS;
      for (const end = occurrence + list.frequencies.values[i]; occurrence < end; occurrence++) {
        place += list.gaps.values[occurrence];
        if (wanted[list.forms.values[occurrence]]) places.push(place);
      }
    }
  }
  // A merge keeps the forms that only its deleted documents had.
  if (places.length === 0) return undefined;
  if (sources.length > 1) places.sort((a, b) => a - b);

  list.clear();
  list.formCodes = [''];
  let [lastDoc, before] = [-1, 0];
  for (const place of places) {
    const doc = Math.floor(place / POSITIONS);
    if (doc !== lastDoc) {
      list.docs.push((lastDoc = doc));
      list.frequencies.push(0);
      before = doc * POSITIONS;
    }
    list.frequencies.values[list.docs.length - 1]++;
    list.gaps.push(place - before);
    list.forms.push(0);
    before = place;
  }
  packedPostings.length = packedPositions.length = 0;
  writePostings(list, view.lengths, packedPostings, packedPositions);
  const [postings, positions] = [packedPostings, packedPositions].map((packed) => {
    packed.skip(PADDING);
    return new ByteReader(new Uint8Array(packed.written()));
  });
  return { value: { postings, positions }, bytes: packedPostings.length + packedPositions.length };
}
