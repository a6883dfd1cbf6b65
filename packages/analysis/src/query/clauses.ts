import { LIMITS, ShoalError, pastLimit } from '@shoal/core';
import type { Clause, PatternClause, QueryTerm, WordClause } from '@shoal/core';
import type { Language } from '../languages/languages.js';
import { LONGEST_WORD, normalizeWord } from '../normalize.js';
import { readTokens, type Token } from '../tokens.js';
import { MOST_KEYWORDS, type Syntax } from './parser.js';
import type { Thesaurus } from './thesaurus.js';

export interface QueryAnalysis {
  language: Language;
  /** When off, a word matches only as it is written, apart from case and accents. */
  stemming: boolean;
  synonyms: boolean;
  thesaurus: Thesaurus;
}

export interface AnalysedQuery {
  /** Undefined when nothing is left to search for. */
  root: Clause | undefined;
  /** The distinct terms that were typed, as replies show them. */
  queryTerms: string[];
  totalTokens: number;
}

/** The pieces of a word with wildcards, between which the index has a break: `e-mai*` is `e`, then `mai*`. */
const PATTERN_PIECES = /(?:[\p{L}\p{N}\p{M}_*?]|\+\+|#(?![\p{L}\p{N}]))+/gu;
// Such text is indexed as pairs of characters, so it is found anywhere in a run without a wildcard.
const CJK_PAIR = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\u30fc]{2}/u;

/** Keeps a score in the range in which its sum is exact. */
const MOST_REPEATS = 16;

/** Each clause, or its members where it has some. In V8, `flatMap` would cost more than the rest of a short query. */
function spread(clauses: (Clause | undefined)[], membersOf: (clause: Clause) => Clause[] | undefined): Clause[] {
  const all: Clause[] = [];
  for (const clause of clauses) {
    const members = clause && membersOf(clause);
    if (members) for (const member of members) all.push(member);
    else if (clause) all.push(clause);
  }
  return all;
}

/** The usual query, which is quicker to see than to put through a Map. */
function areFewDistinctWords(clauses: Clause[]): boolean {
  const isNew = (clause: Clause, at: number): boolean =>
    clause.kind === 'word' && clauses.findIndex((each) => each.kind === 'word' && each.label === clause.label) === at;
  return clauses.length <= MOST_KEYWORDS && clauses.every(isNew);
}

/** Clauses form a set. Words of one stem become one term, which knows how often it was typed. */
function distinct(clauses: Clause[]): Clause[] {
  if (clauses.length < 2 || areFewDistinctWords(clauses)) return clauses;
  const known = new Map<string, Clause>();
  for (const clause of clauses) {
    const name = clause.kind === 'word' ? clause.label : JSON.stringify(clause);
    const first = known.get(name);
    if (!first) known.set(name, clause);
    else if (first.kind === 'word' && clause.kind === 'word') {
      first.term.words = [...new Set([...(first.term.words ?? []), ...(clause.term.words ?? [])])];
      if (first.typed && clause.typed)
        first.repeats = Math.min((first.repeats ?? 1) + (clause.repeats ?? 1), MOST_REPEATS);
      first.typed ||= clause.typed;
    }
  }
  return [...known.values()];
}

function anyOf(clauses: (Clause | undefined)[]): Clause | undefined {
  if (clauses.length < 2) return clauses.at(0);
  const of = distinct(spread(clauses, (clause) => (clause.kind === 'any' ? clause.of : undefined)));
  return of.length > 1 ? { kind: 'any', of } : of[0];
}

/** A clause of stop words is undefined, and asks for nothing: `the AND fox` is `fox`. */
function allOf(needed: (Clause | undefined)[], optional: (Clause | undefined)[] = []): Clause | undefined {
  if (needed.length === 1 && optional.length === 0) return needed[0];
  const of = distinct(spread(needed, (clause) => (clause.kind === 'all' && !clause.optional ? clause.of : undefined)));
  const extra = anyOf(optional);
  if (extra && of.every(({ kind }) => kind === 'not')) return allOf([extra, ...of]);
  return extra || of.length > 1 ? { kind: 'all', of, optional: extra } : of[0];
}

function leavesOf(clause: Clause | undefined, leaves: Clause[] = []): Clause[] {
  if (clause?.kind === 'word' || clause?.kind === 'pattern') leaves.push(clause);
  else if (clause?.kind === 'not') leavesOf(clause.of, leaves);
  else if (clause) for (const each of clause.kind === 'phrase' ? clause.parts : clause.of) leavesOf(each, leaves);
  return clause?.kind === 'all' ? leavesOf(clause.optional, leaves) : leaves;
}

function checkTermCount(count: number): void {
  if (count <= LIMITS.queryTerms) return;
  throw new ShoalError('invalid', pastLimit("the number of the query's terms", count, 'queryTerms'));
}

class ClauseBuilder {
  readonly labels: Set<string> = new Set();
  tokenCount: number = 0;
  private readonly analysis: QueryAnalysis;
  private readonly hasSynonyms: boolean;
  /** Counted as they are added, repeats too, so that a long query cannot multiply a large group unchecked. */
  private synonymTokens: number = 0;
  private patterns: number = 0;

  constructor(analysis: QueryAnalysis) {
    this.analysis = analysis;
    this.hasSynonyms = analysis.synonyms && analysis.thesaurus.longest > 0;
  }

  build(syntax: Syntax): Clause | undefined {
    switch (syntax.kind) {
      case 'text':
        return this.anyWord(this.read(syntax.text).tokens);
      case 'words':
        return this.everyWord(syntax.words);
      case 'phrase':
        return this.phrase(this.read(syntax.text).tokens, true, syntax.within);
      case 'pattern':
        return this.pattern(syntax.text);
      case 'any':
        return anyOf(syntax.of.map((each) => this.build(each)));
      case 'all': {
        const needed = syntax.of.map((each) => this.build(each));
        return allOf(
          needed,
          syntax.optional.map((each) => this.build(each)),
        );
      }
      case 'not': {
        const of = this.build(syntax.of);
        return of?.kind === 'not' ? of.of : of && { kind: 'not', of };
      }
    }
  }

  private read(text: string): { tokens: Token[]; positions: number } {
    const all: Token[] = [];
    const positions = readTokens(text, this.analysis.language, 'query', (token) => all.push(token));
    const tokens = this.analysis.thesaurus.kept(all);
    this.tokenCount += tokens.length;
    for (const { word, stem } of tokens) this.labels.add(this.analysis.stemming ? stem : word);
    return { tokens, positions };
  }

  private word({ word, stem }: Token, typed: boolean): WordClause {
    if (!this.analysis.stemming) return { kind: 'word', term: { words: [word] }, label: word, typed };
    const term: QueryTerm = { stem, words: [word], english: this.analysis.language.code === 'en' };
    return { kind: 'word', term, label: stem, typed };
  }

  private phrase(tokens: Token[], typed: boolean, within?: number): Clause | undefined {
    if (tokens.length === 1) return this.word(tokens[0], typed);
    const parts = tokens.map((token) => this.word(token, typed));
    if (!within) return sequence(parts, tokens);
    const apart = distinct(parts) as WordClause[];
    return apart.length > 1 ? { kind: 'phrase', parts: apart, offsets: [], within } : apart[0];
  }

  private synonymsOf(tokens: Token[]): (Clause | undefined)[] {
    const entries = this.analysis.thesaurus.synonymsOf(tokens);
    for (const entry of entries) this.synonymTokens += entry.length;
    if (this.synonymTokens > 16 * LIMITS.queryTerms) checkTermCount(this.synonymTokens);
    return entries.map((entry) => this.phrase(entry, false));
  }

  private anyWord(tokens: Token[]): Clause | undefined {
    const clauses: (Clause | undefined)[] = tokens.map((token) => this.word(token, true));
    for (let start = 0; this.hasSynonyms && start < tokens.length; start++) {
      const last = Math.min(tokens.length, start + this.analysis.thesaurus.longest);
      for (let end = start + 1; end <= last; end++) clauses.push(...this.synonymsOf(tokens.slice(start, end)));
    }
    return anyOf(clauses);
  }

  /** A word of several tokens, such as `read-only`, is a phrase. The longest run that has synonyms may be one of them. */
  private everyWord(texts: string[]): Clause | undefined {
    if (!this.hasSynonyms) return allOf(texts.map((text) => this.phrase(this.read(text).tokens, true)));
    const words = texts.map((text) => this.read(text).tokens).filter(({ length }) => length > 0);
    const needed: (Clause | undefined)[] = [];
    for (let start = 0, end; start < words.length; start = end) {
      let synonyms: (Clause | undefined)[];
      end = Math.min(words.length, start + this.analysis.thesaurus.longest);
      while ((synonyms = this.synonymsOf(words.slice(start, end).flat())).length === 0 && end > start + 1) end--;
      needed.push(anyOf([allOf(words.slice(start, end).map((tokens) => this.phrase(tokens, true))), ...synonyms]));
    }
    return allOf(needed);
  }

  private pattern(text: string): Clause | undefined {
    const parts: (WordClause | PatternClause)[] = [];
    const places: { position: number }[] = [];
    let next = 0;
    for (const [piece] of text.matchAll(PATTERN_PIECES)) {
      if (/[*?]/.test(piece) && !CJK_PAIR.test(piece)) {
        if (++this.patterns > LIMITS.queryPatterns) {
          throw new ShoalError(
            'invalid',
            pastLimit("the number of the query's patterns", this.patterns, 'queryPatterns'),
          );
        }
        // No indexed word is longer, so the rest of a longer pattern could not make it match.
        const pattern = [...normalizeWord(piece).replace(/\*+/g, '*')].slice(0, 2 * LONGEST_WORD + 2).join('');
        parts.push({ kind: 'pattern', pattern });
        places.push({ position: next++ });
        this.labels.add(pattern);
        this.tokenCount++;
        continue;
      }
      const { tokens, positions } = this.read(piece);
      for (const token of tokens) {
        parts.push(this.word(token, true));
        places.push({ position: next + token.position });
      }
      next += positions;
    }
    return sequence(parts, places);
  }
}

function sequence(parts: (WordClause | PatternClause)[], places: { position: number }[]): Clause | undefined {
  if (parts.length <= 1) return parts[0];
  const first = places.reduce((least, { position }) => Math.min(least, position), Infinity);
  return { kind: 'phrase', parts, offsets: places.map(({ position }) => position - first) };
}

/** Turns a query's words into terms, with the collection's stop words and synonyms. */
export function analyseQuery(syntax: Syntax, analysis: QueryAnalysis): AnalysedQuery {
  const builder = new ClauseBuilder(analysis);
  const root = builder.build(syntax);
  const leaves = leavesOf(root);
  checkTermCount(leaves.length);
  // Among keywords a repeat is a slip. In prose it shows what the text is about, as in Okapi's query term frequency.
  if (builder.labels.size <= MOST_KEYWORDS)
    for (const leaf of leaves) if (leaf.kind === 'word' && leaf.repeats) delete leaf.repeats;
  return { root, queryTerms: [...builder.labels], totalTokens: builder.tokenCount };
}
