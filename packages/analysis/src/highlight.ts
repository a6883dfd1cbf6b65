import type { QueryTerm } from '@shoal/core';
import type { Language } from './languages/languages.js';
import { isOccurrence } from './patterns.js';
import { readTokens, type Token } from './tokens.js';

/** A word or a phrase to mark: for each of its places, the terms that may stand there. */
export interface Sought {
  slots: QueryTerm[][];
  offsets: number[];
  within?: number;
  /** Fragments with heavier matches come first. */
  weight: number;
}

/** Offsets are in the document's content, in UTF-16 units. */
interface Span {
  start: number;
  end: number;
}

export interface Fragment extends Span {
  text: string;
  matches: Span[];
  /** `text` escaped, with each match in a `<mark>`. */
  html: string;
}

interface Mark extends Span {
  sought: Sought;
}

const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ESCAPES[character]);
}

/** For each sought thing and each of its slots, the tokens that fit there. */
function findTokens(content: string, language: Language, sought: Sought[]): Token[][][] {
  const found = sought.map(({ slots }) => slots.map((): Token[] => []));
  const byName = new Map<string, { term: QueryTerm; tokens: Token[] }[]>();
  for (const [index, { slots }] of sought.entries()) {
    for (const [slot, terms] of slots.entries()) {
      for (const term of terms) {
        for (const name of new Set([term.stem ?? '', ...(term.words ?? [])])) {
          byName.set(name, [...(byName.get(name) ?? []), { term, tokens: found[index][slot] }]);
        }
      }
    }
  }
  const offer = (name: string, token: Token): void => {
    for (const { term, tokens } of byName.get(name) ?? []) {
      if (tokens.at(-1) !== token && isOccurrence(term, token.word, token.stem)) tokens.push(token);
    }
  };
  readTokens(content, language, 'document', (token) => {
    offer(token.stem, token);
    if (token.word !== token.stem) offer(token.word, token);
  });
  return found;
}

/** A phrase is one span, with the stop words inside it. */
function inPhrases(slots: Token[][], offsets: number[]): Span[] {
  const byPosition = slots.map((tokens) => new Map(tokens.map((token) => [token.position, token])));
  return slots[0].flatMap(({ position, start, end }) => {
    const span = { start, end };
    for (let slot = 1; slot < slots.length; slot++) {
      const token = byPosition[slot].get(position - offsets[0] + offsets[slot]);
      if (!token) return [];
      span.start = Math.min(span.start, token.start);
      span.end = Math.max(span.end, token.end);
    }
    return span;
  });
}

function nearEachOther(slots: Token[][], within: number): Span[] {
  const all = slots.flatMap((tokens, slot) => tokens.map((token) => ({ token, slot })));
  all.sort((a, b) => a.token.position - b.token.position);
  const counts = slots.map(() => 0);
  const spans: Span[] = [];
  for (let last = 0, first = 0, present = 0, marked = 0; last < all.length; last++) {
    if (counts[all[last].slot]++ === 0) present++;
    while (all[last].token.position - all[first].token.position > within) {
      if (--counts[all[first++].slot] === 0) present--;
    }
    if (present < slots.length) continue;
    for (marked = Math.max(marked, first); marked <= last; marked++) spans.push(all[marked].token);
  }
  return spans;
}

/** In the order of the text. Overlapping ones, such as pairs of Chinese characters, are joined. */
function findMarks(content: string, language: Language, all: Sought[]): Mark[] {
  const marks = findTokens(content, language, all).flatMap((slots, index) => {
    const sought = all[index];
    const spans = sought.within ? nearEachOther(slots, sought.within) : inPhrases(slots, sought.offsets);
    return spans.map(({ start, end }) => ({ start, end, sought }));
  });
  const joined: Mark[] = [];
  for (const mark of marks.sort((a, b) => a.start - b.start || b.end - a.end)) {
    const last = joined.at(-1);
    if (last && mark.start < last.end) last.end = Math.max(last.end, mark.end);
    else joined.push(mark);
  }
  return joined;
}

/** The run of marks within `size` that has the most weight of different things, then the most marks, then comes first. */
function bestRun(marks: Mark[], size: number): { first: number; last: number; score: number } {
  const counts = new Map<Sought, number>();
  let best = { first: 0, last: 0, score: -1 };
  let weight = 0;
  const count = ({ sought }: Mark, step: number): void => {
    const before = counts.get(sought) ?? 0;
    counts.set(sought, before + step);
    if (before === 0 || before + step === 0) weight += step * Math.ceil(1000 * (sought.weight + 0.1));
  };
  for (let first = 0, last = 0; last < marks.length; last++) {
    count(marks[last], 1);
    while (first < last && marks[last].end - marks[first].start > size) count(marks[first++], -1);
    const score = weight + last - first;
    if (score > best.score) best = { first, last, score };
  }
  return best;
}

/** Widens a span to about `size` inside `room`, cutting at white space where there is some, and never in a character. */
function withContext(content: string, core: Span, room: Span, size: number): Span {
  const spare = Math.max(0, size - (core.end - core.start));
  let start = Math.max(room.start, core.start - Math.max(spare >> 1, spare - (room.end - core.end)));
  let end = Math.min(room.end, core.end + spare - (core.start - start));
  if (start > room.start) start += Math.max(0, content.slice(start - 1, core.start).search(/\s/));
  if (end < room.end) {
    let cut = end;
    while (cut >= core.end && !/\s/.test(content[cut])) cut--;
    if (cut >= core.end) end = cut;
  }
  while (start < core.start && /[\s\udc00-\udfff]/.test(content[start])) start++;
  while (end > core.end && /\s/.test(content[end - 1])) end--;
  return { start, end: /[\ud800-\udbff]/.test(content[end - 1]) ? end - 1 : end };
}

function fragmentOf(content: string, { start, end }: Span, marks: Span[]): Fragment {
  let html = '';
  let copied = start;
  for (const mark of marks) {
    html += `${escapeHtml(content.slice(copied, mark.start))}<mark>${escapeHtml(content.slice(mark.start, mark.end))}</mark>`;
    copied = mark.end;
  }
  html += escapeHtml(content.slice(copied, end));
  return {
    text: content.slice(start, end),
    start,
    end,
    matches: marks.map(({ start, end }) => ({ start, end })),
    html,
  };
}

/** The best fragments of a document, best first. They do not overlap. */
export function highlight(
  content: string,
  language: Language,
  sought: Sought[],
  { fragments, fragmentSize }: { fragments: number; fragmentSize: number },
): Fragment[] {
  const stretch = (room: Span, marks: Mark[]): { room: Span; marks: Mark[]; run: ReturnType<typeof bestRun> }[] =>
    marks.length > 0 ? [{ room, marks, run: bestRun(marks, fragmentSize) }] : [];
  const free = stretch({ start: 0, end: content.length }, findMarks(content, language, sought));
  const chosen: Fragment[] = [];
  while (chosen.length < fragments && free.length > 0) {
    const index = free.reduce((best, { run }, each) => (run.score > free[best].run.score ? each : best), 0);
    const { room, marks, run } = free[index];
    const inside = marks.slice(run.first, run.last + 1);
    const core = { start: inside[0].start, end: inside[inside.length - 1].end };
    const between = { start: marks[run.first - 1]?.end ?? room.start, end: marks[run.last + 1]?.start ?? room.end };
    const span = withContext(content, core, between, fragmentSize);
    chosen.push(fragmentOf(content, span, inside));
    const before = stretch({ start: room.start, end: span.start }, marks.slice(0, run.first));
    free.splice(index, 1, ...before, ...stretch({ start: span.end, end: room.end }, marks.slice(run.last + 1)));
  }
  return chosen;
}
