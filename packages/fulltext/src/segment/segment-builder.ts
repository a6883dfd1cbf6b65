import { ANALYSIS_VERSION, BulkTokenizer, ENGLISH, languageOf } from '@shoal/analysis';
import type { Language, TokenSink } from '@shoal/analysis';
import type { Meta } from '@shoal/core';
import { IntList } from '../encoding/int-list.js';
import { PostingList } from '../postings/posting-list.js';
import { FIRST_VALUE, LATER_VALUE, contentHashKey, expiryKey } from '../term-keys.js';
import { metaLengthKey, metaTextPrefix, metaValueKey } from '../term-keys.js';
import { BatchWords } from './batch-words.js';
import { orderOfKeys } from './key-order.js';
import type { Columns, SegmentSink, WrittenSegment } from './segment-file.js';
import { SegmentWriter } from './segment-writer.js';

export interface IndexedDocument {
  serial: number;
  id: string;
  addedAt: number;
  updatedAt: number;
  expiresAt?: number;
  /** Of its content. */
  hash?: string;
  meta: Meta;
  /** It is analysed in `lang`, or where that has no rules in `fallbackLang`, or else in English. */
  lang?: string;
  fallbackLang?: string;
  /** Undefined for a document that keywords should not find. Filters and listings still do. */
  content: string | undefined;
}

/** Between two values of one field, so that no phrase runs from one into the next. */
const VALUE_GAP = 16;
/** The numbers of an occurrence. An entry without positions has its frequency for a position. */
const [ENTRY, DOC, POSITION, OCCURRENCE] = [0, 1, 2, 3];

/**
 * Inverts batches of documents into segments. Occurrences are noted in the order they come, then grouped by term in
 * one counting sort. Keep one for each thread: it reuses its buffers.
 */
export class SegmentBuilder implements TokenSink {
  private readonly words: BatchWords = new BatchWords();
  private readonly tokenizer: BulkTokenizer = new BulkTokenizer(this.words, this);
  private readonly occurrences: IntList = new IntList();
  private readonly sorting: IntList = new IntList();
  /** By entry. */
  private readonly terms: IntList = new IntList();
  private readonly formIndexes: IntList = new IntList();
  /** Places in `occurrences`, term by term, and where each term's end. */
  private readonly grouped: IntList = new IntList();
  private readonly termEnds: IntList = new IntList();
  private readonly list: PostingList = new PostingList();
  private doc: number = 0;

  /** Takes at least one document, in ascending order of serial. */
  build(documents: IndexedDocument[], sink: SegmentSink): WrittenSegment {
    this.words.clear();
    this.occurrences.length = 0;
    const columns = columnsOf(documents);
    const english = this.readDocuments(documents, columns.lengths);
    const order = orderOfKeys(this.words.keys, this.sorting);
    this.groupOccurrences(this.numberTerms(order));
    const writer = new SegmentWriter(columns, this.occurrences.length * Int32Array.BYTES_PER_ELEMENT, sink);
    this.writeTerms(order, writer);
    return writer.finish(ANALYSIS_VERSION, english);
  }

  token(entry: number, position: number): void {
    const { occurrences } = this;
    occurrences.reserve(OCCURRENCE);
    const { values, length } = occurrences;
    values[length + ENTRY] = entry;
    values[length + DOC] = this.doc;
    values[length + POSITION] = position;
    occurrences.length = length + OCCURRENCE;
  }

  /** Returns whether all are in English. */
  private readDocuments(documents: IndexedDocument[], lengths: Uint32Array): boolean {
    let english = true;
    for (let doc = 0; doc < documents.length; doc++) {
      const language = languageOf(documents[doc]);
      english &&= language === ENGLISH;
      this.doc = doc;
      lengths[doc] = this.readDocument(documents[doc], language);
    }
    return english;
  }

  /** Returns the number of tokens in its content. */
  private readDocument({ content, meta, expiresAt, hash }: IndexedDocument, language: Language): number {
    const { words } = this;
    if (expiresAt !== undefined) this.token(words.entryOfKey(expiryKey(expiresAt)), 1);
    if (hash !== undefined) this.token(words.addKey(contentHashKey(hash)), 1);
    for (const [name, values] of meta) {
      for (const value of values.length > 1 ? new Set(values) : values) {
        this.token(words.entryOfKey(metaValueKey(name, value)), value === values[0] ? FIRST_VALUE : LATER_VALUE);
      }
      const length = content === undefined ? 0 : this.readField(metaTextPrefix(name), values, language);
      if (length > 0) this.token(words.entryOfKey(metaLengthKey(name)), length);
    }
    return content === undefined ? 0 : this.readField('', [content], language);
  }

  /** Returns the number of tokens. */
  private readField(prefix: string, values: string[], language: Language): number {
    const before = this.occurrences.length;
    this.words.beginField(prefix);
    let position = 0;
    for (const value of values) position = this.tokenizer.run(value, position, language) + VALUE_GAP;
    return (this.occurrences.length - before) / OCCURRENCE;
  }

  /** Entries of one key are one term. Returns how many there are. */
  private numberTerms(order: Int32Array): number {
    const { keys } = this.words;
    const terms = this.terms.zeros(order.length);
    let count = 0;
    for (let at = 0; at < order.length; at++) {
      const entry = order[at];
      if (at === 0 || !keys.holds(order[at - 1], keys.out.bytes, keys.startOf(entry), keys.endOf(entry))) count++;
      terms[entry] = count - 1;
    }
    return count;
  }

  private groupOccurrences(termCount: number): void {
    const next = this.termEnds.zeros(termCount + 1);
    this.countOccurrences(next);
    sumUp(next, termCount);
    this.placeOccurrences(next);
  }

  private countOccurrences(next: Int32Array): void {
    const { values, length } = this.occurrences;
    const terms = this.terms.values;
    for (let at = 0; at < length; at += OCCURRENCE) next[terms[values[at + ENTRY]] + 1]++;
  }

  private placeOccurrences(next: Int32Array): void {
    const { values, length } = this.occurrences;
    const terms = this.terms.values;
    const grouped = this.grouped.zeros(length / OCCURRENCE);
    for (let at = 0; at < length; at += OCCURRENCE) grouped[next[terms[values[at + ENTRY]]]++] = at;
  }

  private writeTerms(order: Int32Array, writer: SegmentWriter): void {
    const { list } = this;
    const { keys, forms } = this.words;
    const [terms, ends] = [this.terms.values, this.termEnds.values];
    const formIndexes = this.formIndexes.zeros(order.length);
    for (let at = 0, term = 0; at < order.length; term++) {
      const first = order[at];
      const hasPositions = forms.endOf(first) > forms.startOf(first);
      list.clear();
      for (; at < order.length && terms[order[at]] === term; at++) {
        const entry = order[at];
        if (hasPositions)
          formIndexes[entry] = list.codes.intern(forms.out.bytes, forms.startOf(entry), forms.endOf(entry));
      }
      this.fillList(term === 0 ? 0 : ends[term - 1], ends[term], hasPositions);
      writer.add(keys.out.bytes, keys.startOf(first), keys.endOf(first), list);
    }
  }

  private fillList(start: number, end: number, hasPositions: boolean): void {
    const { list } = this;
    list.reserve(end - start, end - start);
    const { values } = this.occurrences;
    const grouped = this.grouped.values;
    const formIndexes = this.formIndexes.values;
    const docs = list.docs.values;
    const frequencies = list.frequencies.values;
    const gaps = list.gaps.values;
    const forms = list.forms.values;
    let last = -1;
    for (let i = 0, lastDoc = -1, lastPosition = 0; i < end - start; i++) {
      const at = grouped[start + i];
      const position = values[at + POSITION];
      if (values[at + DOC] !== lastDoc) {
        docs[++last] = lastDoc = values[at + DOC];
        frequencies[last] = lastPosition = 0;
      }
      frequencies[last] += hasPositions ? 1 : position;
      gaps[i] = position - lastPosition;
      forms[i] = formIndexes[values[at + ENTRY]];
      lastPosition = position;
    }
    list.docs.length = list.frequencies.length = last + 1;
    list.gaps.length = list.forms.length = hasPositions ? end - start : 0;
  }
}

function sumUp(values: Int32Array, count: number): void {
  for (let at = 1; at < count; at++) values[at] += values[at - 1];
}

function columnsOf(documents: IndexedDocument[]): Columns {
  const column = (name: 'serial' | 'addedAt' | 'updatedAt'): Float64Array =>
    new Float64Array(documents.map((document) => document[name]));
  let end = 0;
  return {
    lengths: new Uint32Array(documents.length),
    serials: column('serial'),
    addedAt: column('addedAt'),
    updatedAt: column('updatedAt'),
    idEnds: new Uint32Array(documents.map(({ id }) => (end += Buffer.byteLength(id)))),
    ids: Buffer.from(documents.map(({ id }) => id).join('')),
  };
}
