import { CJK, SEPARATOR, WORD, classAt } from './characters.js';
import { ENGLISH, type Language } from './languages/languages.js';
import { STOP_WORD, type WordNumbers } from './vocabulary.js';

/** Raised when the same text would give other terms. Each segment records the version that built it. */
export const ANALYSIS_VERSION = 1;

/** Takes a word's number in the vocabulary, and its offsets in the text. The positions of any one word ascend. */
export interface TokenSink {
  token(word: number, position: number, start: number, end: number): void;
}

const UNDERSCORE = 0x5f;
const CLOSING_BRACKET = 0x5d;
// A link's destination, as in `[label](https://host/path)`. The slash tells it from code such as `calls[0](x)`.
const LINK_DESTINATION = /\]\((?=[^\s()]{0,2048}\/)(?:[^\s()]|\([^\s()]{0,256}\)){1,2048}\)/y;

/**
 * Splits Markdown into words. Stop words take a position but give no token. `max_retry` and `c++` give their parts
 * and, at the position of the first, the whole.
 */
export class Tokenizer {
  private readonly vocabulary: WordNumbers;
  protected readonly sink: TokenSink;
  /** A document gives each CJK character and each pair. A query asks for pairs, unless it has a character alone. */
  private readonly everyCharacter: boolean;
  protected position: number = 0;
  protected language: Language = ENGLISH;

  constructor(vocabulary: WordNumbers, sink: TokenSink, kind: 'document' | 'query') {
    this.vocabulary = vocabulary;
    this.sink = sink;
    this.everyCharacter = kind === 'document';
  }

  /** Returns the position after the last word. */
  run(text: string, firstPosition: number, language: Language): number {
    this.language = language;
    this.position = firstPosition;
    for (let at = 0; at < text.length;) at = this.readNext(text, at);
    return this.position;
  }

  /** Reads what starts at `at`, and returns where it ends. */
  protected readNext(text: string, at: number): number {
    const kind = classAt(text, at);
    if (kind === WORD) return this.readWord(text, at);
    if (kind === CJK) return this.readCjk(text, at);
    return text.charCodeAt(at) === CLOSING_BRACKET ? afterLinkDestination(text, at) : at + 1;
  }

  private readWord(text: string, start: number): number {
    const first = this.position;
    let end: number;
    for (let part = start; ;) {
      end = part + 1;
      while (classAt(text, end) === WORD) end++;
      this.emit(text, part, end, this.position++);
      part = end;
      while (part < text.length && text.charCodeAt(part) === UNDERSCORE) part++;
      if (part === end || classAt(text, part) !== WORD) break;
    }
    const whole = end + symbolSuffix(text, end);
    if (whole > end || this.position > first + 1) this.emit(text, start, whole, first);
    return whole + possessive(text, whole);
  }

  private readCjk(text: string, start: number): number {
    let end = start + 1;
    while (classAt(text, end) === CJK) end++;
    // Composing first joins half-width kana to their voicing marks, and Hangul letters into syllables.
    const written = text.slice(start, end);
    const run = written.normalize('NFKC');
    const offsets = run === written ? undefined : offsetsBeforeComposing(written);
    const emit = (from: number, to: number): void => {
      const word = this.vocabulary.numberOf(run, from, to, this.language);
      if (word === STOP_WORD) return;
      this.sink.token(word, this.position, start + (offsets?.[from] ?? from), start + (offsets?.[to] ?? to));
    };
    for (let at = 0; at < run.length; this.position++) {
      const next = afterCharacter(run, at);
      if (this.everyCharacter || (at === 0 && next === run.length)) emit(at, next);
      if (next < run.length) emit(at, afterCharacter(run, next));
      at = next;
    }
    return end;
  }

  private emit(text: string, start: number, end: number, position: number): void {
    const word = this.vocabulary.numberOf(text, start, end, this.language);
    if (word !== STOP_WORD) this.sink.token(word, position, start, end);
  }
}

/** For each offset in the composed form of `written`, and for its end, the offset in `written`. */
function offsetsBeforeComposing(written: string): number[] {
  const offsets: number[] = [];
  let last = '';
  for (let at = 0; at < written.length; at = afterCharacter(written, at)) {
    const joined = (last + written.slice(at, afterCharacter(written, at))).normalize('NFKC');
    for (let unit = last.length; unit < joined.length; unit++) offsets.push(at);
    last = [...joined].at(-1) ?? '';
  }
  offsets.push(written.length);
  return offsets;
}

function afterCharacter(text: string, at: number): number {
  return at + ((text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
}

function afterLinkDestination(text: string, bracket: number): number {
  if (!text.startsWith('(', bracket + 1)) return bracket + 1;
  LINK_DESTINATION.lastIndex = bracket;
  return LINK_DESTINATION.test(text) ? LINK_DESTINATION.lastIndex : bracket + 1;
}

/** The length of the `++` or `#` that ends a name such as C++ or F#. */
function symbolSuffix(text: string, at: number): number {
  if (at >= text.length) return 0;
  const unit = text.charCodeAt(at);
  if (unit === 0x2b) return text.startsWith('++', at) ? 2 : 0;
  return unit === 0x23 && classAt(text, at + 1) === SEPARATOR ? 1 : 0;
}

/** The length of a closing `'s`. */
function possessive(text: string, at: number): number {
  if (at + 1 >= text.length) return 0;
  const unit = text.charCodeAt(at);
  if (unit !== 0x27 && unit !== 0x2019) return 0;
  return (text.charCodeAt(at + 1) | 0x20) === 0x73 && classAt(text, at + 2) !== WORD ? 2 : 0;
}
