import { PADDING } from '../encoding/bit-packing.js';
import { ByteReader } from '../encoding/byte-reader.js';
import { ByteWriter } from '../encoding/byte-writer.js';
import { PostingList } from '../postings/posting-list.js';
import { PostingsCursor } from '../postings/postings-cursor.js';
import { readPostings } from '../postings/postings-reader.js';
import { writePostings } from '../postings/postings-writer.js';
import type { Sized } from '../segment/cache-share.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';
import type { TermEntry } from '../segment/segment.js';

/** A stem's list, and for each of its forms whether that is an occurrence of the term. */
export interface FormSource {
  entry: TermEntry;
  wanted: boolean[];
}

/** Past every position. */
const POSITIONS = 2 ** 26;

const cursor = new PostingsCursor();
const list = new PostingList();

/** Each wanted occurrence as one number, ascending: its document, then its position. */
function occurrencesIn({ segment }: SegmentView, storage: SegmentStorage, sources: FormSource[]): number[] {
  const places: number[] = [];
  for (const { entry, wanted } of sources) {
    list.clear();
    segment.open(storage, entry, cursor);
    readPostings(cursor, segment.positionsOf(storage, entry), undefined, list);
    for (let i = 0, occurrence = 0; i < list.docs.length; i++) {
      let place = list.docs.values[i] * POSITIONS;
      for (const end = occurrence + list.frequencies.values[i]; occurrence < end; occurrence++) {
        place += list.gaps.values[occurrence];
        if (wanted[list.forms.values[occurrence]]) places.push(place);
      }
    }
  }
  return sources.length > 1 ? places.sort((a, b) => a - b) : places;
}

function fillList(places: number[]): void {
  list.clear();
  list.codes.addText('');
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
}

function readerOf(packed: ByteWriter): ByteReader {
  packed.skip(PADDING);
  return new ByteReader(new Uint8Array(packed.written()));
}

/** Some forms of some stems, packed as a segment's own lists are. */
export class RepackedList {
  readonly count: number;
  private readonly packedPostings: ByteReader;
  private readonly packedPositions: ByteReader;

  private constructor(count: number, postings: ByteWriter, positions: ByteWriter) {
    this.count = count;
    this.packedPostings = readerOf(postings);
    this.packedPositions = readerOf(positions);
  }

  /** Undefined when the forms do not occur: a merge keeps those that only its deleted documents had. */
  static of(view: SegmentView, storage: SegmentStorage, sources: FormSource[]): Sized<RepackedList> | undefined {
    fillList(occurrencesIn(view, storage, sources));
    if (list.docs.length === 0) return undefined;
    const [postings, positions] = [new ByteWriter(), new ByteWriter()];
    writePostings(list, view.lengths, postings, positions);
    return {
      value: new RepackedList(list.docs.length, postings, positions),
      bytes: postings.length + positions.length,
    };
  }

  open(into: PostingsCursor): void {
    this.packedPostings.at = 0;
    into.open(this.packedPostings);
  }

  positions(): ByteReader {
    this.packedPositions.at = 0;
    return this.packedPositions;
  }
}
