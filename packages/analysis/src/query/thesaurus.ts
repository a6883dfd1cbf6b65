import type { Language } from '../languages/languages.js';
import { normalizeWord } from '../normalize.js';
import { tokensOf, type Token } from '../tokens.js';

/** A term and the terms that mean the same. Each may be several words. */
export type SynonymGroup = [term: string, synonyms: string[]];

/** A collection's synonyms and own stop words, analysed for queries in one language. */
export class Thesaurus {
  /** The most tokens that an entry has. */
  readonly longest: number = 0;
  private readonly stemming: boolean;
  private readonly stopWords: Set<string>;
  /** By an entry's key, the groups that it is in. */
  private readonly groups: Map<string, Token[][][]> = new Map();

  constructor(words: { synonyms: SynonymGroup[]; stopWords: string[] }, language: Language, stemming: boolean) {
    this.stemming = stemming;
    this.stopWords = new Set(words.stopWords.map(normalizeWord));
    for (const [term, synonyms] of words.synonyms) {
      const group = [term, ...synonyms].map((text) => this.kept(tokensOf(text, language, 'query')));
      for (const entry of group) {
        if (entry.length === 0) continue;
        const key = this.keyOf(entry);
        const groups = this.groups.get(key);
        if (groups) groups.push(group);
        else this.groups.set(key, [group]);
        this.longest = Math.max(this.longest, entry.length);
      }
    }
  }

  /** Without the collection's stop words. The others keep their positions. */
  kept(tokens: Token[]): Token[] {
    return this.stopWords.size === 0 ? tokens : tokens.filter(({ word }) => !this.stopWords.has(word));
  }

  /** The other entries of every group that has these tokens as an entry. A synonym's own synonyms are not followed. */
  synonymsOf(tokens: Token[]): Token[][] {
    const key = this.keyOf(tokens);
    const entries = this.groups.get(key)?.flat() ?? [];
    return entries.filter((entry) => entry.length > 0 && this.keyOf(entry) !== key);
  }

  private keyOf(tokens: Token[]): string {
    return tokens.map(({ word, stem }) => (this.stemming ? stem : word)).join(' ');
  }
}
