import { CJK, SEPARATOR, classAt } from './characters.js';
import type { Language } from './languages/languages.js';
import { LONGEST_WORD, normalizeWord } from './normalize.js';
import { Tokenizer, type TokenSink } from './tokenizer.js';
import { Vocabulary } from './vocabulary.js';

export interface Token {
  word: string;
  stem: string;
  position: number;
  /** Offsets in the text, in UTF-16 units. */
  start: number;
  end: number;
}

let shared = new Vocabulary();

/** Hands each token to `visit`, which must not read another text, and returns the position after the last word. */
export function readTokens(
  text: string,
  language: Language,
  kind: 'document' | 'query',
  visit: (token: Token) => void,
): number {
  if (shared.crowded) shared = new Vocabulary();
  const { words, stems, stemOf } = shared;
  const token: TokenSink['token'] = (word, position, start, end) =>
    visit({ word: words[word], stem: stems[stemOf[word]], position, start, end });
  return new Tokenizer(shared, { token }, kind).run(text, 0, language);
}

export function tokensOf(text: string, language: Language, kind: 'document' | 'query'): Token[] {
  const tokens: Token[] = [];
  readTokens(text, language, kind, (token) => tokens.push(token));
  return tokens;
}

/** The word that a text ends in, normalised, even a stop word. Of Chinese, Japanese or Korean it is one character. */
export function lastWordOf(text: string): string {
  let start = text.length;
  if (start > 0 && classAt(text, start - 1) === CJK) return normalizeWord([...text.slice(-2)].at(-1) ?? '');
  for (; start > 0 && text.length - start < LONGEST_WORD; start--) {
    const kind = classAt(text, start - 1);
    if (kind === CJK || (kind === SEPARATOR && text[start - 1] !== '_')) break;
  }
  return normalizeWord(text.slice(start));
}
