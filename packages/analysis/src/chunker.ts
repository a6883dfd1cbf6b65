/** UTF-16 offsets. The text to embed is `text.slice(start, end)`, which neither starts nor ends with a blank. */
export interface Chunk {
  start: number;
  end: number;
}

export interface ChunkBudget {
  maxTokens: number;
  countTokens(text: string): number;
}

/** Less than this share of the budget says too little to be embedded alone. */
const TINY_SHARE = 1 / 8;
/** A cut leaves a chunk at least this full, which also keeps a title with the long paragraph below it. */
const LEAST_FILL = 1 / 3;
/** No chunk is longer than this for each token of the budget, so no count reads far, whatever the text. */
const MOST_UNITS_PER_TOKEN = 32;

/** Places to cut, worst first. */
const RANK = { heading: 0, word: 1, sentence: 2, line: 3, paragraph: 4, section: 5 };

/** A fence, a `#` heading, or an underlined one. */
const BLOCK = /^\uFEFF? {0,3}(?:(`{3,}|~{3,})(.*)|#{1,6}[ \t].*|\S.*\r?\n {0,3}(?:=+|-{2,})[ \t]*$)/gm;
/** Its last line would pass for an underlined heading. */
const FRONT_MATTER = /^\uFEFF?---\r?\n[^]*?\n---/;
const HEADING_START = /^#{1,6}[ \t]/;
/** Blanks, or the end of a sentence in a script that puts no space after it. */
const GAP = /\s+|(?<=[。！？])/g;
const SENTENCE_END = /[.!?。！？।؟]["'”’)\]*_]*$/;
const NOT_BLANK = /\S/g;

/**
 * Cuts Markdown into passages within the budget, in order and in linear time, losing nothing but blanks. Every section
 * that is not tiny starts a chunk. Inside one, a chunk is filled and then cut at the best place that it holds: before
 * a heading, or after a paragraph, a line, a sentence or a word. Only a lone character can exceed the budget.
 */
export function* chunkMarkdown(text: string, budget: ChunkBudget): Iterable<Chunk> {
  const cutter = new Cutter(text, budget);
  let start = 0;
  let previous = 0;
  for (const section of sections(text)) {
    const joins = cutter.isTiny(section.start, section.end) && !cutter.wouldDrown(previous, section);
    previous = section.start;
    if (joins) continue;
    yield* cutter.chunks(start, section.start);
    start = section.start;
  }
  yield* cutter.chunks(start, text.length);
}

/** The title of the section that an offset lies in. Of headings that open it together, the last. */
export function headingAt(text: string, offset: number): string {
  const body = FRONT_MATTER.exec(text)?.[0].length ?? 0;
  let found = '';
  let reach = offset;
  for (const { start, end } of headings(text)) {
    if (skipBlanks(text, start) > reach) break;
    if (start < body) continue;
    found = text.slice(start, end).trim();
    reach = Math.max(reach, end > offset ? skipBlanks(text, end) : 0);
  }
  const [title] = found.split(/\r?\n/);
  return HEADING_START.test(title) ? title.replace(/^#+|(?<=\s)#+$/g, '').trim() : title.trim();
}

function* headings(text: string): Iterable<Chunk> {
  let fence: string | undefined;
  for (const { 0: block, 1: marks, 2: rest, index } of text.matchAll(BLOCK)) {
    if (marks === undefined) {
      if (!fence) yield { start: index, end: index + block.length };
    } else if (!fence) {
      if (!rest.includes('`')) fence = marks;
    } else if (marks.startsWith(fence) && !rest.trim()) fence = undefined;
  }
}

/** From each heading to the next. Headings with no text between them open one section together. */
function* sections(text: string): Iterable<Chunk> {
  let start: number | undefined;
  let body = -1;
  for (const heading of headings(text)) {
    if (body < heading.start) {
      if (start !== undefined) yield { start, end: heading.start };
      start = heading.start;
    }
    body = skipBlanks(text, heading.end);
  }
  if (start !== undefined) yield { start, end: text.length };
}

function skipBlanks(text: string, from: number): number {
  NOT_BLANK.lastIndex = from;
  return NOT_BLANK.exec(text)?.index ?? text.length;
}

interface Cut {
  /** Where the chunk would end, and where the next would start. */
  end: number;
  next: number;
  rank: number;
}

class Cutter {
  private readonly longest: number;

  constructor(
    private readonly text: string,
    private readonly budget: ChunkBudget,
  ) {
    this.longest = budget.maxTokens * MOST_UNITS_PER_TOKEN;
  }

  isTiny(start: number, end: number): boolean {
    return this.isUnder(TINY_SHARE, start, end);
  }

  /** A sentence on another subject is lost at the end of a long section. A bare list of links is no loss. */
  wouldDrown(previous: number, { start, end }: Chunk): boolean {
    return SENTENCE_END.test(this.text.slice(start, end).trimEnd()) && !this.isUnder(LEAST_FILL, previous, start);
  }

  *chunks(from: number, to: number): Iterable<Chunk> {
    const last = this.trimEnd(from, to);
    for (let start = skipBlanks(this.text, from); start < last;) {
      const end = this.cut(start, last);
      yield { start, end };
      start = skipBlanks(this.text, end);
    }
  }

  private isUnder(share: number, start: number, end: number): boolean {
    const tokens = this.budget.maxTokens * share;
    return end - start <= this.longest * share && this.budget.countTokens(this.text.slice(start, end)) < tokens;
  }

  private trimEnd(start: number, end: number): number {
    return start + this.text.slice(start, end).trimEnd().length;
  }

  private fits(start: number, end: number): boolean {
    return this.budget.countTokens(this.text.slice(start, end)) <= this.budget.maxTokens;
  }

  private cut(start: number, last: number): number {
    const reach = this.reach(start, last);
    if (reach === last) return last;
    const least = start + (reach - start) * LEAST_FILL;
    const leavesEnough = (next: number): boolean => !this.isTiny(next, last);
    const best = this.cuts(start, reach)
      .sort((a, b) => b.rank - a.rank || b.end - a.end)
      .find(({ end, next }) => next >= least && leavesEnough(next) && this.fits(start, end));
    if (best) return best.end;
    const enough = leavesEnough(skipBlanks(this.text, reach));
    return this.trimEnd(start, enough ? reach : this.reach(start, this.whole(Math.ceil((start + reach) / 2))));
  }

  /** The offset itself, or the end of the surrogate pair that it would split. */
  private whole(offset: number): number {
    return (this.text.codePointAt(offset - 1) ?? 0) > 0xffff ? offset + 1 : offset;
  }

  /** How far a chunk can go, by doubling and then halving. At least one character. */
  private reach(start: number, last: number): number {
    const limit = this.whole(Math.min(last, start + this.longest));
    let good = this.whole(start + 1);
    let bad = Infinity;
    while (good < limit) {
      const guess = bad === Infinity ? good + Math.max(good - start, this.budget.maxTokens * 4) : (good + bad) >>> 1;
      const probe = this.whole(Math.min(limit, guess));
      if (probe <= good || probe >= bad) break;
      if (this.fits(start, probe)) good = probe;
      else bad = probe;
    }
    // Half a word can take more tokens than all of it, so the search may have stopped inside one that fits.
    const word = good + this.text.slice(good, limit).search(/\s|$/);
    return word > good && word < good + MOST_UNITS_PER_TOKEN && this.fits(start, word) ? word : good;
  }

  private cuts(start: number, reach: number): Cut[] {
    const cuts: Cut[] = [];
    const opensHeading = (at: number): boolean => HEADING_START.test(this.text.slice(at, at + 7));
    let inHeading = opensHeading(start);
    for (const { index } of this.text.slice(start, reach + 1).matchAll(GAP)) {
      const end = start + index;
      if (end > reach) break;
      const next = skipBlanks(this.text, end);
      const gap = this.text.slice(end, next);
      const endsLine = gap.includes('\n');
      let rank = SENTENCE_END.test(this.text.slice(Math.max(start, end - 4), end)) ? RANK.sentence : RANK.word;
      if (endsLine) rank = gap.indexOf('\n') === gap.lastIndexOf('\n') ? RANK.line : RANK.paragraph;
      if (endsLine && opensHeading(next)) rank = RANK.section;
      cuts.push({ end, next, rank: inHeading ? RANK.heading : rank });
      if (endsLine) inHeading = opensHeading(next);
    }
    return cuts;
  }
}
