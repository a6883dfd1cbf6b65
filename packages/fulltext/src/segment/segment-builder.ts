import { ANALYSIS_VERSION, ENGLISH, Tokenizer, Vocabulary, languageOf } from '@shoal/analysis';
import type { Language, TokenSink } from '@shoal/analysis';
import type { Meta } from '@shoal/core';
import { IntList } from '../encoding/int-list.js';
import { PostingList } from '../postings/posting-list.js';
import { FIRST_VALUE, LATER_VALUE, contentHashKey, expiryKey } from '../term-keys.js';
import { contentKey, formCode, metaLengthKey, metaTextPrefix, metaValueKey } from '../term-keys.js';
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
/** In place of a word, marks an occurrence that has no position and carries a frequency. */
const NO_WORD = -1;

/**
 * Inverts batches of documents into segments. Occurrences are noted in the order they come, then grouped by term in
 * one counting sort. Keep one for each thread: it remembers how words are analysed from batch to batch.
 */
export class SegmentBuilder implements TokenSink {
  private vocabulary: Vocabulary = new Vocabulary();
  /** By stem number. */
  private stemKeys: string[] = [];
  /** By word number. */
  private formCodes: string[] = [];

  /** This batch's terms: each one's key, and its number by key or, for content, plus one by stem. */
  private keys: string[] = [];
  private terms: Map<string, number> = new Map();
  private contentTerms: Int32Array = new Int32Array(0);
  /** Four numbers an occurrence: term, document, position, word. */
  private readonly occurrences: IntList = new IntList();
  private readonly list: PostingList = new PostingList();
  private doc: number = 0;
  private language: Language = ENGLISH;
  /** Empty while the content is read. */
  private fieldPrefix: string = '';

  /** Takes at least one document, in ascending order of serial. */
  build(documents: IndexedDocument[], sink: SegmentSink): WrittenSegment {
    this.reset();
    const columns = columnsOf(documents);
    const tokenizer = new Tokenizer(this.vocabulary, this, 'document');
    let english = true;
    for (const [doc, document] of documents.entries()) {
      const { content, meta, expiresAt, hash } = document;
      this.doc = doc;
      this.language = languageOf(document);
      english &&= this.language === ENGLISH;
      if (content !== undefined) columns.lengths[doc] = this.readField(tokenizer, '', [content]);
      if (expiresAt !== undefined) this.note(this.termOf(expiryKey(expiresAt)), 1, NO_WORD);
      if (hash !== undefined) this.note(this.termOf(contentHashKey(hash)), 1, NO_WORD);
      for (const [name, values] of meta) {
        for (const value of new Set(values)) {
          this.note(this.termOf(metaValueKey(name, value)), value === values[0] ? FIRST_VALUE : LATER_VALUE, NO_WORD);
        }
        const length = content === undefined ? 0 : this.readField(tokenizer, metaTextPrefix(name), values);
        if (length > 0) this.note(this.termOf(metaLengthKey(name)), length, NO_WORD);
      }
    }
    const writer = new SegmentWriter(columns, sink);
    this.writeTerms(writer);
    return writer.finish(ANALYSIS_VERSION, english);
  }

  token(word: number, position: number): void {
    const stem = this.vocabulary.stemOf[word];
    const known = this.fieldPrefix === '' && stem < this.contentTerms.length ? this.contentTerms[stem] : 0;
    this.note(known > 0 ? known - 1 : this.termOfStem(stem), position, word);
  }

  private reset(): void {
    if (this.vocabulary.crowded) [this.vocabulary, this.stemKeys, this.formCodes] = [new Vocabulary(), [], []];
    this.keys = [];
    this.terms = new Map();
    this.contentTerms.fill(0);
    this.occurrences.length = 0;
  }

  /** Returns the number of tokens. */
  private readField(tokenizer: Tokenizer, prefix: string, values: string[]): number {
    const before = this.occurrences.length;
    this.fieldPrefix = prefix;
    let position = 0;
    for (const value of values) position = tokenizer.run(value, position, this.language) + VALUE_GAP;
    return (this.occurrences.length - before) / 4;
  }

  private termOfStem(stem: number): number {
    const { stems } = this.vocabulary;
    while (this.stemKeys.length <= stem) this.stemKeys.push(contentKey(stems[this.stemKeys.length]));
    if (this.fieldPrefix !== '') return this.termOf(this.fieldPrefix + this.stemKeys[stem]);
    const term = this.keys.push(this.stemKeys[stem]) - 1;
    if (stem >= this.contentTerms.length) {
      const wider = new Int32Array(2 * stems.length);
      wider.set(this.contentTerms);
      this.contentTerms = wider;
    }
    this.contentTerms[stem] = term + 1;
    return term;
  }

  private termOf(key: string): number {
    let term = this.terms.get(key);
    if (term === undefined) this.terms.set(key, (term = this.keys.push(key) - 1));
    return term;
  }

  private note(term: number, position: number, word: number): void {
    const { occurrences } = this;
    occurrences.reserve(4);
    const { values, length } = occurrences;
    values[length] = term;
    values[length + 1] = this.doc;
    values[length + 2] = position;
    values[length + 3] = word;
    occurrences.length = length + 4;
  }

  private writeTerms(writer: SegmentWriter): void {
    const { words, stems, stemOf } = this.vocabulary;
    for (let word = this.formCodes.length; word < words.length; word++) {
      this.formCodes.push(formCode(stems[stemOf[word]], words[word]));
    }

    const { values, length } = this.occurrences;
    const starts = new Int32Array(this.keys.length + 2);
    for (let at = 0; at < length; at += 4) starts[values[at] + 2]++;
    for (let term = 2; term < starts.length; term++) starts[term] += starts[term - 1];
    const grouped = new Int32Array(length / 4);
    for (let at = 0; at < length; at += 4) grouped[starts[values[at] + 1]++] = at;

    for (const term of orderOfKeys(this.keys)) {
      this.fillList(grouped, starts[term], starts[term + 1]);
      writer.add(this.keys[term], this.list);
    }
  }

  private fillList(grouped: Int32Array, start: number, end: number): void {
    const { list } = this;
    const { values } = this.occurrences;
    list.clear();
    let lastDoc = -1;
    let lastPosition = 0;
    let lastWord = NO_WORD;
    let form = 0;
    for (let i = start; i < end; i++) {
      const at = grouped[i];
      const position = values[at + 2];
      const word = values[at + 3];
      if (values[at + 1] !== lastDoc) {
        list.docs.push((lastDoc = values[at + 1]));
        list.frequencies.push(word === NO_WORD ? position : 0);
        lastPosition = 0;
      }
      if (word === NO_WORD) continue;
      if (word !== lastWord) form = list.formIndex(this.formCodes[(lastWord = word)]);
      list.frequencies.values[list.docs.length - 1]++;
      list.gaps.push(position - lastPosition);
      list.forms.push(form);
      lastPosition = position;
    }
  }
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
