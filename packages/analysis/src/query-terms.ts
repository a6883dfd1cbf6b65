import type { QueryTerm } from '@shoal/core';
import { Tokenizer } from './tokenizer.js';
import { Vocabulary } from './vocabulary.js';

let vocabulary = new Vocabulary();

export interface AnalysedQuery {
  /** A set, in the order of first appearance: repeating a word adds nothing. */
  terms: QueryTerm[];
  tokenCount: number;
}

/** With `stem` off, each term asks for one word as it was written, apart from case and accents. */
export function analyseQuery(text: string, options: { stem: boolean }): AnalysedQuery {
  if (vocabulary.crowded) vocabulary = new Vocabulary();
  const { words, stems, stemOf } = vocabulary;
  const terms = new Map<number, QueryTerm>();
  let tokenCount = 0;
  const token = (word: number): void => {
    tokenCount++;
    const stem = stems[stemOf[word]];
    if (options.stem) terms.set(stemOf[word], { stem });
    else terms.set(word, { stem, word: words[word] });
  };
  new Tokenizer(vocabulary, { token }, 'query').run(text, 0);
  return { terms: [...terms.values()], tokenCount };
}
