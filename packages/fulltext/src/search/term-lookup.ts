import type { QueryTerm } from '@shoal/core';
import { PADDING } from '../encoding/bit-packing.js';
import { ByteReader } from '../encoding/byte-reader.js';
import { ByteWriter } from '../encoding/byte-writer.js';
import { PostingList } from '../postings/posting-list.js';
import type { PostingsCursor } from '../postings/postings-cursor.js';
import { readPostings } from '../postings/postings-reader.js';
import { writePostings } from '../postings/postings-writer.js';
import type { SegmentStorage } from '../segment/segment-file.js';
import type { SegmentView } from '../segment/segment-view.js';
import { contentKey, formCode } from '../term-keys.js';

/** Finds one query term's postings in any segment. */
export class TermLookup {
  /** Tells this term's lists from every other term's. */
  readonly name: string;
  private readonly key: string;
  private readonly form: string | undefined;

  constructor({ stem, word }: QueryTerm) {
    this.key = contentKey(stem);
    this.form = word === undefined ? undefined : formCode(stem, word);
    this.name = this.form === undefined ? this.key : `${this.key}\xff${this.form}`;
  }

  /** False when no document of the segment holds the term. */
  open(view: SegmentView, storage: SegmentStorage, cursor: PostingsCursor): boolean {
    if (this.form === undefined) return view.segment.openPostings(storage, this.key, cursor);
    const positions = view.segment.openWithPositions(storage, this.key, cursor);
    if (!positions) return false;
    const everyForm = new PostingList();
    readPostings(cursor, positions, undefined, everyForm);
    const oneForm = occurrencesOf(everyForm.formCodes.indexOf(this.form), everyForm);
    if (oneForm.docs.length === 0) return false;
    const packed = new ByteWriter();
    writePostings(oneForm, view.lengths, packed, new ByteWriter());
    packed.skip(PADDING);
    cursor.open(new ByteReader(packed.written()));
    return true;
  }
}

function occurrencesOf(form: number, list: PostingList): PostingList {
  const kept = new PostingList();
  for (let i = 0, occurrence = 0; i < list.docs.length; i++) {
    let frequency = 0;
    for (const end = occurrence + list.frequencies.values[i]; occurrence < end; occurrence++) {
      if (list.forms.values[occurrence] === form) frequency++;
    }
    if (frequency === 0) continue;
    kept.docs.push(list.docs.values[i]);
    kept.frequencies.push(frequency);
  }
  return kept;
}
