import { ShoalError } from '@shoal/core';

/** `at` is an offset in the query. */
export type Lexeme = { at: number } & (
  | { kind: 'AND' | 'OR' | 'NOT' | '+' | '-' | '(' | ')' }
  | { kind: 'text'; text: string }
  | { kind: 'quoted'; text: string; within?: number }
);

/** In auto mode, such a query is searched as text instead. */
export class QuerySyntaxError extends ShoalError {
  /** The message counts characters from 1. */
  constructor(query: string, at: number, problem: string) {
    super('invalid', `syntax error at position ${[...query.slice(0, at)].length + 1}: ${problem}`);
  }
}

const OPERATOR = /(?:AND|OR|NOT)(?=[\s()"“]|$)/y;
const SIGN = /[+-](?=[\p{L}\p{N}_"“„(]|[*?]+[\p{L}\p{N}])/uy;
// In auto mode, `-1` and `+44` are numbers.
const SIGNED_NUMBER = /[+-]\d[\d.,:%-]*(?![\p{L}\p{N}])/uy;
const QUOTED = /["“„]([^"“”]*)["“”](?:~([^\s)]*))?/y;
const OPENING_QUOTES = '"“„';
const WHITE = /\s/;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function isAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

function isWhite(text: string, at: number): boolean {
  const unit = text.charCodeAt(at);
  return unit === 0x20 || ((unit < 0x20 || unit > 0x7e) && WHITE.test(text[at]));
}

function afterSpace(text: string, start: number): number {
  let end = start;
  while (end < text.length && isWhite(text, end)) end++;
  return end;
}

/** A word runs to white space, or to a `)` that it did not open: `f(x)` is one word. */
function endOfWord(query: string, start: number): number {
  let end = start;
  for (let depth = 0; end < query.length && !isWhite(query, end); end++) {
    if (query[end] === '(') depth++;
    else if (query[end] === ')' && --depth < 0) break;
  }
  return end;
}

/** Signs, quotes and `(` count only at the start of a clause, so `e-mail`, `c++` and `5"` are words. */
export function lex(query: string, auto: boolean): Lexeme[] {
  const lexemes: Lexeme[] = [];
  for (let at = 0; (at = afterSpace(query, at)) < query.length;) {
    const first = query[at];
    const last = lexemes.at(-1)?.kind;
    const mayBeOperator = (first === 'A' || first === 'O' || first === 'N') && last !== '+' && last !== '-';
    const operator = mayBeOperator ? matchAt(OPERATOR, query, at)?.[0] : undefined;
    const startsClause = at === 0 || isWhite(query, at - 1) || last === '(';
    const mayBeSign = startsClause && (first === '+' || first === '-');
    const isSign = mayBeSign && isAt(SIGN, query, at) && !(auto && isAt(SIGNED_NUMBER, query, at));
    if (operator || isSign || first === '(' || first === ')') {
      const kind = (operator ?? first) as 'AND' | 'OR' | 'NOT' | '+' | '-' | '(' | ')';
      lexemes.push({ kind, at });
      at += kind.length;
    } else if (OPENING_QUOTES.includes(first)) {
      const quoted = matchAt(QUOTED, query, at);
      if (!quoted) throw new QuerySyntaxError(query, at, 'this quote is never closed');
      const [whole, text, distance] = quoted as (string | undefined)[] as [string, string, string | undefined];
      if (distance !== undefined && !/^\d{1,9}$/.test(distance)) {
        throw new QuerySyntaxError(query, at + text.length + 2, '~ must be followed by a number of words');
      }
      lexemes.push({ kind: 'quoted', at, text, within: distance === undefined ? undefined : Number(distance) });
      at += whole.length;
    } else {
      const end = endOfWord(query, at);
      lexemes.push({ kind: 'text', at, text: query.slice(at, end) });
      at = end;
    }
  }
  return lexemes;
}
