import { Tokenizer } from '@huggingface/tokenizers';
import { WordPieces } from './word-pieces.js';

/** The part of the library that is used. Its own declarations do not resolve under NodeNext. */
export interface Encoder {
  encode(text: string, options: { add_special_tokens: boolean }): { ids: number[] };
}

/** A text's own tokens, without those that the model wants around them. */
export interface Tokens {
  /** Quick, and for some tokenizers a little off. */
  count(text: string): number;
  /** The first `limit`. The rest of a long text is not read. */
  encode(text: string, limit: number): number[];
}

/** What decides the way to tokenize, of a `tokenizer.json`. */
export interface TokenizerDefinition {
  normalizer?: { type?: string; lowercase?: boolean; handle_chinese_chars?: boolean } | null;
  pre_tokenizer?: { type?: string } | null;
}

export interface ModelTokens {
  tokens: Tokens;
  /** The special tokens that go before and after a text. */
  before: number[];
  after: number[];
}

const MOST_UNITS_PER_TOKEN = 32;
const WORD = /\s*\S+|\s+/g;
const CACHED_WORDS = 100_000;
const CACHED_WORD_LENGTH = 100;

/** The chunker counts the same text many times over, so counts are by word, and kept. */
function wholeTexts(encoder: Encoder): Tokens {
  const idsOf = (text: string): number[] => encoder.encode(text.toWellFormed(), { add_special_tokens: false }).ids;
  const counts = new Map<string, number>();
  const learn = (word: string): number => {
    const { length } = idsOf(word);
    if (counts.size >= CACHED_WORDS) counts.clear();
    // A copy, since a slice would keep its whole document alive.
    if (word.length <= CACHED_WORD_LENGTH) counts.set(Buffer.from(word).toString(), length);
    return length;
  };
  return {
    count: (text) => (text.match(WORD) ?? []).reduce((sum, word) => sum + (counts.get(word) ?? learn(word)), 0),
    encode: (text, limit) => idsOf(text.slice(0, limit * MOST_UNITS_PER_TOKEN)).slice(0, limit),
  };
}

export function tokensOf(definition: TokenizerDefinition): ModelTokens {
  const encoder = new (Tokenizer as new (definition: object, config: object) => Encoder)(definition, {});
  const [bare, framed] = [false, true].map((special) => encoder.encode('a', { add_special_tokens: special }).ids);
  const start = framed.indexOf(bare[0]);
  const { normalizer, pre_tokenizer: splitter } = definition;
  const isBert =
    splitter?.type === 'BertPreTokenizer' && normalizer?.type === 'BertNormalizer' && normalizer.handle_chinese_chars;
  return {
    tokens: isBert ? new WordPieces(encoder, normalizer.lowercase === true) : wholeTexts(encoder),
    before: framed.slice(0, start),
    after: framed.slice(start + bare.length),
  };
}
