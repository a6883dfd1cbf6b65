// Control characters that the expansion pass leaves for the later ones. XML forbids them, and any in the source go.

/** Something was removed here. It keeps apostrophes apart, and shows where to look for orphaned punctuation. */
export const GAP = '\x01';
export const LINE_BREAK = '\x02';
/** Each is followed by an index into `Literals`, and LITERAL_END. A block gets lines of its own where it can. */
export const INLINE_LITERAL = '\x03';
export const BLOCK_LITERAL = '\x04';
export const LITERAL_END = '\x05';
/** Each stands alone on a line. */
export const QUOTE_START = '\x06';
export const QUOTE_END = '\x07';
/** Starts and ends inline code, inside which wikitext still applies. */
export const CODE = '\x08';

export const ANY_MARK = `[\0-${CODE}]`;
const MARKS = new RegExp(ANY_MARK, 'g');

export function withoutMarks(text: string): string {
  return text.replace(MARKS, '');
}

export function quoted(text: string): string {
  return `\n${QUOTE_START}\n${text}\n${QUOTE_END}\n${GAP}`;
}

/** Text that is not wikitext, in each form that its place may call for. */
export interface Literal {
  /** For the inside of code. */
  plain: string;
  inline: string;
  block?: string;
}

/** Keeps literals out of the text while it is parsed. */
export class Literals {
  private readonly all: Literal[] = [];

  add(literal: Literal, mark: typeof INLINE_LITERAL | typeof BLOCK_LITERAL): string {
    return `${mark}${this.all.push(literal) - 1}${LITERAL_END}`;
  }

  /** `placeholder` is what `add` returned. */
  get(placeholder: string): Literal {
    return this.all[Number(placeholder.slice(1, -1))] ?? { plain: '', inline: '' };
  }
}
