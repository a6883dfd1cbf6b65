import type { Language } from './languages/languages.js';
import { LONGEST_WORD } from './normalize.js';
import { Tokenizer, type TokenSink } from './tokenizer.js';
import { STOP_WORD, type WordNumbers } from './vocabulary.js';

export interface PlainWordNumbers extends WordNumbers {
  /** As `numberOf`, for a word of ASCII letters and digits, in lower case. It may overwrite `spelling`. */
  numberOfPlain(spelling: Buffer, length: number, hash: number, language: Language): number;
}

/** A word is left to the general rules if a SPECIAL unit follows, which may continue it. A BRACKET may hide what follows. */
const [SPECIAL, BRACKET, BLANK] = [0, 1, 2];

/** For each UTF-16 unit: one of those, or a letter or digit in lower case. */
const PLAIN = new Uint8Array(0x10000);
for (let unit = 0; unit < 0x80; unit++) {
  const character = String.fromCharCode(unit).toLowerCase();
  if (/[a-z0-9]/.test(character)) PLAIN[unit] = character.charCodeAt(0);
  else if (!"_+#'".includes(character)) PLAIN[unit] = character === ']' ? BRACKET : BLANK;
}

const [FNV_BASIS, FNV_PRIME] = [0x811c9dc5 | 0, 0x01000193];

/** The hash that comes with a plain word. */
export function hashOfPlainWord(word: string): number {
  return Buffer.from(word).reduce((hash, letter) => Math.imul(hash ^ letter, FNV_PRIME), FNV_BASIS);
}

/** A longer text gets a buffer that is not kept. */
const KEPT_UNITS = 1 << 18;

/** Gives a document's tokens as Tokenizer does. The usual word is scanned, lowered and hashed in one pass, with no string made. */
export class BulkTokenizer extends Tokenizer {
  private readonly words: PlainWordNumbers;
  private readonly spelling: Buffer = Buffer.alloc(128);
  private readonly bytes: Buffer = Buffer.allocUnsafeSlow(2 * KEPT_UNITS);
  private readonly units: Uint16Array = new Uint16Array(this.bytes.buffer);

  constructor(words: PlainWordNumbers, sink: TokenSink) {
    super(words, sink, 'document');
    this.words = words;
  }

  override run(text: string, firstPosition: number, language: Language): number {
    // Its capital I is not the capital of i.
    if (language.code === 'tr') return super.run(text, firstPosition, language);
    this.language = language;
    this.position = firstPosition;
    const { spelling, words, sink } = this;
    const units = this.unitsOf(text);
    for (let at = 0, { length } = text; at < length;) {
      let letter = PLAIN[units[at]];
      if (letter === BLANK) {
        at++;
        continue;
      }
      let end = at;
      let hash = FNV_BASIS;
      for (; letter > BLANK; letter = PLAIN[units[++end]]) {
        spelling[(end - at) & 127] = letter;
        hash = Math.imul(hash ^ letter, FNV_PRIME);
      }
      if (letter === SPECIAL || end === at || end - at > LONGEST_WORD) {
        at = this.readNext(text, at);
        continue;
      }
      const word = words.numberOfPlain(spelling, end - at, hash, language);
      if (word !== STOP_WORD) sink.token(word, this.position, at, end);
      this.position++;
      at = letter === BLANK ? end + 1 : end;
    }
    return this.position;
  }

  /** With a blank after the last. */
  private unitsOf(text: string): Uint16Array {
    const kept = text.length < KEPT_UNITS;
    const bytes = kept ? this.bytes : Buffer.allocUnsafeSlow(2 * text.length + 2);
    const units = kept ? this.units : new Uint16Array(bytes.buffer);
    bytes.write(text, 'utf16le');
    units[text.length] = 0x20;
    return units;
  }
}
