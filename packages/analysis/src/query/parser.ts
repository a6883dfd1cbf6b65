import { LIMITS, ShoalError, pastLimit, type SearchMode } from '@shoal/core';
import { QuerySyntaxError, lex, type Lexeme } from './lexer.js';

/** A query's structure, before its words are analysed. */
export type Syntax =
  /** Free text, of which any word will do. */
  | { kind: 'text'; text: string }
  /** Neighbouring words, each of which is needed. They stay together because a synonym may span them. */
  | { kind: 'words'; words: string[] }
  | { kind: 'pattern'; text: string }
  | { kind: 'phrase'; text: string; within?: number }
  | { kind: 'any'; of: Syntax[] }
  | { kind: 'all'; of: Syntax[]; optional: Syntax[] }
  | { kind: 'not'; of: Syntax };

export interface ParsedQuery {
  mode: Exclude<SearchMode, 'auto'>;
  syntax: Syntax;
}

/** More words than this are prose, not a list of keywords. */
export const MOST_KEYWORDS = 8;

const WORDY = /[\p{L}\p{N}]/u;
const WILDCARD = /[*?]/;
const PATTERN_CHARACTERS = /^[\p{L}\p{N}\p{M}_*?-]+$/u;
const CLOSING_PUNCTUATION = '?!.,;:';

/** In auto mode a closing `?` ends a question, `**` is Markdown, `2*3` is a product, and `a?b=c` is part of a URL. */
function patternIn(word: string, auto: boolean): string | undefined {
  if (!WILDCARD.test(word)) return undefined;
  if (!auto) return word;
  let end = word.length;
  while (end > 0 && CLOSING_PUNCTUATION.includes(word[end - 1])) end--;
  const text = word.slice(0, end);
  if (!WILDCARD.test(text) || text.includes('**') || !PATTERN_CHARACTERS.test(text)) return undefined;
  return /\p{L}|\d\*$/u.test(text) ? text : undefined;
}

/** NOT binds tightest, then AND, written or not, then OR. */
class BooleanParser {
  private readonly query: string;
  private readonly lexemes: Lexeme[];
  private readonly auto: boolean;
  private next: number = 0;
  private depth: number = 0;

  constructor(query: string, lexemes: Lexeme[], auto: boolean) {
    this.query = query;
    this.lexemes = lexemes;
    this.auto = auto;
  }

  parse(): Syntax {
    const syntax = this.alternatives();
    return this.next < this.lexemes.length ? this.fail('this ) closes nothing') : syntax;
  }

  private alternatives(): Syntax {
    const of = [this.conjunction()];
    while (this.take('OR')) of.push(this.conjunction());
    return { kind: 'any', of };
  }

  /**
   * Beside a `+`, a clause that no operator asks for only adds to the score. So it does in pasted prose that happens to
   * hold a quote or a dash, which no document would match word for word.
   */
  private conjunction(): Syntax {
    const clauses: { syntax: Syntax; asked: boolean }[] = [];
    let plus = false;
    for (let joined = false; ;) {
      const signed = this.take('+');
      plus ||= signed;
      const syntax = this.negation();
      const asked = joined || signed || syntax.kind === 'not';
      joined = this.take('AND');
      clauses.push({ syntax, asked: asked || joined });
      if (!joined && (this.next === this.lexemes.length || this.isAt('OR') || this.isAt(')'))) break;
    }
    const prose = this.auto && !plus && clauses.filter(({ asked }) => !asked).length > MOST_KEYWORDS;
    const of: Syntax[] = [];
    const optional: Syntax[] = [];
    let before: (typeof clauses)[number] | undefined;
    for (const clause of clauses) {
      const { syntax, asked } = clause;
      if ((plus || prose) && !asked) optional.push(syntax);
      else if (!asked && before && !before.asked && before.syntax.kind === 'words' && syntax.kind === 'words') {
        before.syntax.words.push(...syntax.words);
        continue;
      } else of.push(syntax);
      before = clause;
    }
    return { kind: 'all', of, optional };
  }

  private negation(): Syntax {
    let negated = false;
    while (this.take('NOT') || this.take('-')) negated = !negated;
    const syntax = this.operand();
    return negated ? { kind: 'not', of: syntax } : syntax;
  }

  private operand(): Syntax {
    const lexeme = this.lexemes.at(this.next);
    if (lexeme?.kind !== 'text' && lexeme?.kind !== 'quoted' && lexeme?.kind !== '(') {
      return this.fail(`expected a word, a phrase or (, and found ${lexeme?.kind ?? 'the end'}`);
    }
    this.next++;
    if (lexeme.kind === 'quoted') return { kind: 'phrase', text: lexeme.text, within: lexeme.within };
    if (lexeme.kind === 'text') {
      const pattern = patternIn(lexeme.text, this.auto);
      return pattern === undefined ? { kind: 'words', words: [lexeme.text] } : { kind: 'pattern', text: pattern };
    }
    if (++this.depth > LIMITS.queryNesting) {
      throw new ShoalError('invalid', pastLimit("the depth of the query's parentheses", this.depth, 'queryNesting'));
    }
    const inner = this.alternatives();
    if (!this.take(')')) throw new QuerySyntaxError(this.query, lexeme.at, 'this ( is never closed');
    this.depth--;
    return inner;
  }

  private isAt(kind: Lexeme['kind']): boolean {
    return this.next < this.lexemes.length && this.lexemes[this.next].kind === kind;
  }

  private take(kind: Lexeme['kind']): boolean {
    const taken = this.isAt(kind);
    if (taken) this.next++;
    return taken;
  }

  private fail(problem: string): never {
    throw new QuerySyntaxError(this.query, this.lexemes.at(this.next)?.at ?? this.query.length, problem);
  }
}

function asText(query: string): ParsedQuery {
  return { mode: 'simple', syntax: { kind: 'text', text: query } };
}

/** Any of the patterns, or of the words between them. */
function parseWildcards(query: string, auto: boolean): ParsedQuery {
  const of: Syntax[] = [];
  for (const word of query.split(/\s+/)) {
    const pattern = patternIn(word, auto);
    const last = of.at(-1);
    if (pattern !== undefined) of.push({ kind: 'pattern', text: pattern });
    else if (last?.kind === 'text') last.text += ` ${word}`;
    else of.push({ kind: 'text', text: word });
  }
  // So many stars are in pasted code, not in a query.
  const patterns = of.filter(({ kind }) => kind === 'pattern').length;
  if (auto && (patterns === 0 || patterns > LIMITS.queryPatterns)) return asText(query);
  return { mode: 'wildcard', syntax: { kind: 'any', of } };
}

/** Quotes are optional, and words outside them join the phrase. Of several quoted phrases, each is needed. */
function parsePhrases(query: string, distance: number | undefined): Syntax {
  const lexemes = lex(query, false);
  const quoted = lexemes.filter((lexeme) => lexeme.kind === 'quoted');
  const textOf = (lexeme: Lexeme): string => ('text' in lexeme ? lexeme.text : lexeme.kind);
  if (quoted.length <= 1) {
    return { kind: 'phrase', text: lexemes.map(textOf).join(' '), within: quoted.at(0)?.within ?? distance };
  }
  const of = lexemes.map((lexeme): Syntax => {
    return { kind: 'phrase', text: textOf(lexeme), within: (lexeme.kind === 'quoted' && lexeme.within) || distance };
  });
  return { kind: 'all', of, optional: [] };
}

function detect(query: string): ParsedQuery {
  if (!/["“„*?+-]|AND|OR|NOT/.test(query)) return asText(query);
  try {
    const lexemes = lex(query, true);
    // Parentheses alone are punctuation, and so is what follows a phrase, as in `"to do".`
    const quoted = lexemes.find((each) => each.kind === 'quoted');
    if (quoted && lexemes.every((each) => each === quoted || (each.kind === 'text' && !WORDY.test(each.text)))) {
      const { text, within } = quoted;
      return { mode: within ? 'proximity' : 'phrase', syntax: { kind: 'phrase', text, within } };
    }
    if (lexemes.some(({ kind }) => kind !== 'text' && kind !== '(' && kind !== ')')) {
      return { mode: 'boolean', syntax: new BooleanParser(query, lexemes, true).parse() };
    }
  } catch (error) {
    if (!(error instanceof QuerySyntaxError)) throw error;
    return asText(query);
  }
  return parseWildcards(query, true);
}

/** `distance` is that of proximity mode, where the query gives none. Only a named mode has syntax errors. */
export function parseQuery(query: string, mode: SearchMode, distance: number): ParsedQuery {
  switch (mode) {
    case 'auto':
      return detect(query);
    case 'simple':
      return asText(query);
    case 'boolean':
      return { mode, syntax: new BooleanParser(query, lex(query, false), false).parse() };
    case 'wildcard':
      return parseWildcards(query, false);
    case 'phrase':
    case 'proximity':
      return { mode, syntax: parsePhrases(query, mode === 'proximity' ? distance : undefined) };
  }
}
