import type { QueryTerm } from '@shoal/core';

const STAR = 0x2a;
const ANY = 0x3f;

/** `*` is any characters and `?` is one. It goes back only to the last star, so no pattern takes exponential time. */
export function matchesPattern(pattern: string, word: string): boolean {
  let [at, read, star, resume] = [0, 0, -1, 0];
  while (read < word.length) {
    const wanted = pattern.charCodeAt(at);
    if (wanted === STAR) {
      star = ++at;
      resume = read;
    } else if (wanted === ANY || wanted === word.charCodeAt(read)) {
      read += wanted === ANY && (word.codePointAt(read) ?? 0) > 0xffff ? 2 : 1;
      at++;
    } else if (star < 0) return false;
    else {
      at = star;
      read = resume += (word.codePointAt(resume) ?? 0) > 0xffff ? 2 : 1;
    }
  }
  while (pattern.charCodeAt(at) === STAR) at++;
  return at === pattern.length;
}

/** Whether a word of a text, which has this stem there, is an occurrence of the term. */
export function isOccurrence(term: QueryTerm, word: string, stem: string): boolean {
  if (term.stem === stem && (term.pattern === undefined || matchesPattern(term.pattern, word))) return true;
  return term.words?.includes(word) ?? false;
}
