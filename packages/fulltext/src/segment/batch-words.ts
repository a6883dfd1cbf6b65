import { ENGLISH, STOP_WORD, Vocabulary, hashOfPlainWord, stemEnglish } from '@shoal/analysis';
import type { Language, PlainWordNumbers } from '@shoal/analysis';
import { ByteStrings, sharedLength } from '../encoding/byte-strings.js';
import { ByteWriter } from '../encoding/byte-writer.js';
import { contentKey, formCode } from '../term-keys.js';

const SLOT = 4;
const [HASH, LENGTH, START, ENTRY] = [0, 1, 2, 3];
const FEWEST_SLOTS = 1024;
/** The LENGTH of a slot whose START is a word's number in the vocabulary. */
const NUMBERED = -1;

/** By the low bits of a hash. */
const MAY_BE_STOP_WORD = new Uint8Array(4096);
for (const word of ENGLISH.stopWords) MAY_BE_STOP_WORD[hashOfPlainWord(word) & 4095] = 1;

/**
 * The entries of one batch of documents: each a dictionary key, with the form in which a word was written. Several may
 * have the same key. Plain English words are stemmed afresh in each batch, since a table of one batch stays in the
 * processor's cache, where one of every word ever seen would not. Other words go through a vocabulary that is kept.
 */
export class BatchWords implements PlainWordNumbers {
  readonly keys: ByteStrings = new ByteStrings();
  /** Empty for an entry that is not a word. */
  readonly forms: ByteStrings = new ByteStrings();
  private vocabulary: Vocabulary = new Vocabulary();
  private readonly spellings: ByteWriter = new ByteWriter();
  /** Open addressing. A length of 0 marks a free slot. */
  private slots: Int32Array = new Int32Array(FEWEST_SLOTS * SLOT);
  private used: number = 0;
  private readonly wholeKeys: Map<string, number> = new Map();
  private readonly fields: Map<string, number> = new Map();
  private prefix: string = '';
  private field: number = 0;

  clear(): void {
    if (this.vocabulary.crowded) this.vocabulary = new Vocabulary();
    const roomy = this.slots.length > SLOT * Math.max(FEWEST_SLOTS, 16 * this.used);
    this.slots = roomy ? new Int32Array(this.slots.length / 2) : this.slots.fill(0);
    this.used = this.spellings.length = 0;
    for (const each of [this.keys, this.forms, this.wholeKeys, this.fields]) each.clear();
  }

  /** The keys of the words that follow start with `prefix`. */
  beginField(prefix: string): void {
    let field = prefix === '' ? 0 : this.fields.get(prefix);
    if (field === undefined) this.fields.set(prefix, (field = this.fields.size + 1));
    this.prefix = prefix;
    this.field = field;
  }

  /** The entry of a key that has no positions. */
  entryOfKey(key: string): number {
    let entry = this.wholeKeys.get(key);
    if (entry === undefined) this.wholeKeys.set(key, (entry = this.addKey(key)));
    return entry;
  }

  /** The same, for a key that is seldom met twice. */
  addKey(key: string): number {
    this.forms.end();
    return this.keys.addText(key);
  }

  numberOf(text: string, start: number, end: number, language: Language): number {
    const word = this.vocabulary.numberOf(text, start, end, language);
    if (word === STOP_WORD) return STOP_WORD;
    const hash = this.scoped(Math.imul(word, 0x85ebca6b), language);
    const { slots } = this;
    let slot = firstSlot(slots, hash);
    for (; slots[slot + LENGTH] !== 0; slot = nextSlot(slots, slot)) {
      if (slots[slot + HASH] === hash && slots[slot + LENGTH] === NUMBERED && slots[slot + START] === word) {
        return slots[slot + ENTRY];
      }
    }
    return this.fill(slot, hash, NUMBERED, word, this.addWord(word));
  }

  numberOfPlain(spelling: Buffer, length: number, plainHash: number, language: Language): number {
    const hash = this.scoped(plainHash, language);
    const { slots } = this;
    let slot = firstSlot(slots, hash);
    for (; slots[slot + LENGTH] !== 0; slot = nextSlot(slots, slot)) {
      if (slots[slot + HASH] !== hash || slots[slot + LENGTH] !== length) continue;
      if (sharedLength(this.spellings.bytes, slots[slot + START], spelling, 0, length) === length)
        return slots[slot + ENTRY];
    }
    const start = this.spellings.length;
    this.spellings.copy(spelling, 0, length);
    const entry =
      language === ENGLISH && MAY_BE_STOP_WORD[plainHash & 4095] === 0
        ? this.addEnglish(spelling, length, start)
        : this.addWord(this.vocabulary.numberOf(spelling.toString('latin1', 0, length), 0, length, language));
    return this.fill(slot, hash, length, start, entry);
  }

  /** One word has a different hash in each field and language, so slots need hold neither. */
  private scoped(hash: number, language: Language): number {
    return hash ^ Math.imul(32 * this.field + language.number, 0x9e3779b1);
  }

  private addEnglish(word: Buffer, length: number, spellingAt: number): number {
    const { keys, forms, spellings } = this;
    let letters = 0;
    while (letters < length && word[letters] >= 0x61) letters++;
    const stem = letters === length ? stemEnglish(word, length) : length;
    const shared = sharedLength(word, 0, spellings.bytes, spellingAt, stem);
    forms.out.uint8(shared);
    forms.out.copy(spellings.bytes, spellingAt + shared, spellingAt + length);
    forms.end();
    if (this.field !== 0) keys.out.text(this.prefix);
    keys.out.copy(word, 0, stem);
    return keys.end();
  }

  private addWord(word: number): number {
    if (word === STOP_WORD) return STOP_WORD;
    const { words, stems, stemOf } = this.vocabulary;
    const stem = stems[stemOf[word]];
    this.forms.addText(formCode(stem, words[word]));
    this.keys.out.text(this.prefix);
    return this.keys.addText(contentKey(stem));
  }

  private fill(slot: number, hash: number, length: number, start: number, entry: number): number {
    const { slots } = this;
    slots[slot + HASH] = hash;
    slots[slot + LENGTH] = length;
    slots[slot + START] = start;
    slots[slot + ENTRY] = entry;
    if (++this.used * 2 * SLOT > slots.length) this.widen();
    return entry;
  }

  private widen(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(2 * old.length));
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + LENGTH] === 0) continue;
      let to = firstSlot(slots, old[from + HASH]);
      while (slots[to + LENGTH] !== 0) to = nextSlot(slots, to);
      for (let part = 0; part < SLOT; part++) slots[to + part] = old[from + part];
    }
  }
}

function firstSlot(slots: Int32Array, hash: number): number {
  return ((hash ^ (hash >>> 15)) << 2) & (slots.length - 1);
}

function nextSlot(slots: Int32Array, slot: number): number {
  return (slot + SLOT) & (slots.length - 1);
}
