import type { Language } from './languages/languages.js';
import { LONGEST_WORD } from './normalize.js';

export const STOP_WORD = -1;

export interface WordNumbers {
  /** The number of the word written at `text[start..end)`, or STOP_WORD. */
  numberOf(text: string, start: number, end: number, language: Language): number;
}

const SLOT = 4;
const [HASH, START, LENGTH, WORD] = [0, 1, 2, 3];
/** A slot's LENGTH holds the language's number from this bit up. */
const LANGUAGE_SHIFT = 8;
const CROWDED = 1 << 19;

/**
 * Numbers every word and stem that it is shown. A spelling that it has seen before is found in place, by its hash,
 * so the usual token is neither copied out of the text, nor normalised, nor stemmed.
 */
export class Vocabulary implements WordNumbers {
  /** Normalised words, by number. A word that has several stems, as in two languages, has a number for each. */
  readonly words: string[] = [];
  readonly stems: string[] = [];
  /** The stem's number for each word's number. */
  readonly stemOf: number[] = [];

  /** The words of each stem, as a chain from the newest. */
  private readonly lastWordOf: number[] = [];
  private readonly wordBefore: number[] = [];
  private readonly stemNumbers: Map<string, number> = new Map();
  /** Open addressing over the spellings in `characters`. A length of 0 marks a free slot. */
  private slots: Int32Array = new Int32Array(1024 * SLOT);
  private spellings: number = 0;
  private characters: Uint16Array = new Uint16Array(4096);
  private charactersUsed: number = 0;

  /** It only grows, so its owner replaces a crowded one. */
  get crowded(): boolean {
    return this.spellings > CROWDED || this.words.length > CROWDED;
  }

  numberOf(text: string, start: number, end: number, language: Language): number {
    const length = end - start;
    if (length > LONGEST_WORD) return this.analyse(text.slice(start, end), language);
    const tagged = length | (language.number << LANGUAGE_SHIFT);
    let hash = 0x811c9dc5 | 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
    hash ^= hash >>> 15;

    const { slots, characters } = this;
    const mask = slots.length - 1;
    let slot = (hash << 2) & mask;
    for (; slots[slot + LENGTH] !== 0; slot = (slot + SLOT) & mask) {
      if (slots[slot + HASH] !== hash || slots[slot + LENGTH] !== tagged) continue;
      const from = slots[slot + START];
      let same = 0;
      while (same < length && characters[from + same] === text.charCodeAt(start + same)) same++;
      if (same === length) return slots[slot + WORD];
    }
    return this.remember(slot, hash, text.slice(start, end), language);
  }

  private remember(slot: number, hash: number, written: string, language: Language): number {
    if (this.charactersUsed + written.length > this.characters.length) {
      const wider = new Uint16Array(this.characters.length * 2);
      wider.set(this.characters);
      this.characters = wider;
    }
    const word = this.analyse(written, language);
    this.slots[slot + HASH] = hash;
    this.slots[slot + START] = this.charactersUsed;
    this.slots[slot + LENGTH] = written.length | (language.number << LANGUAGE_SHIFT);
    this.slots[slot + WORD] = word;
    for (let i = 0; i < written.length; i++) this.characters[this.charactersUsed++] = written.charCodeAt(i);
    if (++this.spellings * 2 * SLOT > this.slots.length) this.rehash();
    return word;
  }

  private rehash(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + LENGTH] === 0) continue;
      let to = (old[from + HASH] << 2) & mask;
      while (slots[to + LENGTH] !== 0) to = (to + SLOT) & mask;
      for (let field = 0; field < SLOT; field++) slots[to + field] = old[from + field];
    }
    this.slots = slots;
  }

  private analyse(written: string, language: Language): number {
    const analysed = language.analyse(written);
    if (!analysed) return STOP_WORD;
    let stem = this.stemNumbers.get(analysed.stem);
    if (stem === undefined) {
      stem = this.stems.push(detached(analysed.stem)) - 1;
      this.stemNumbers.set(this.stems[stem], stem);
      this.lastWordOf.push(-1);
    }
    for (let word = this.lastWordOf[stem]; word >= 0; word = this.wordBefore[word]) {
      if (this.words[word] === analysed.word) return word;
    }
    this.stemOf.push(stem);
    this.wordBefore.push(this.lastWordOf[stem]);
    return (this.lastWordOf[stem] = this.words.push(detached(analysed.word)) - 1);
  }
}

// V8 makes a slice of 13 characters or more a view, which would keep its whole document alive.
function detached(text: string): string {
  return text.length < 13 ? text : Buffer.from(text).toString();
}
