import type { BenchDocument } from '../running-server.js';

const WORD = /[a-z]{3,}/gi;
/** Of Unicode's private use area, so in no entry. */
const MARK = '\ue000';

/**
 * Copies of a corpus under new keys, of which number 0 is the corpus itself. In each of the others, the words that the
 * corpus has only once get two letters before them that no other copy uses. Common words so keep their share, and the
 * vocabulary grows with every copy, as a real one does.
 */
export class LargerCorpus {
  private readonly marked: BenchDocument[];
  private readonly words: number;
  private readonly rareWords: number;

  constructor(documents: BenchDocument[]) {
    const isRare = new Map<string, boolean>();
    for (const { content } of documents)
      for (const word of content.toLowerCase().match(WORD) ?? []) isRare.set(word, !isRare.has(word));
    const mark = (word: string): string => (isRare.get(word.toLowerCase()) ? MARK + word : word);
    this.marked = documents.map(({ key, content }) => ({ key, content: content.replace(WORD, mark) }));
    this.words = isRare.size;
    this.rareWords = [...isRare.values()].filter(Boolean).length;
  }

  /** Up to number 26. */
  *copy(number: number): Generator<BenchDocument> {
    const prefix = number === 0 ? '' : `q${String.fromCharCode(96 + number)}`;
    for (const { key, content } of this.marked)
      yield { key: `${number}-${key}`, content: content.replaceAll(MARK, prefix) };
  }

  /** The different words of three letters or more in that many copies. */
  wordsIn(copies: number): number {
    return this.words + (copies - 1) * this.rareWords;
  }
}
