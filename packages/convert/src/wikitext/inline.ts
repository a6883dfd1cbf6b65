import { decodeEntities } from './entities.js';
import { closeGaps } from './gaps.js';
import { codeSpan, escapeText } from './markdown.js';
import {
  ANY_MARK,
  BLOCK_LITERAL,
  CODE,
  INLINE_LITERAL,
  LINE_BREAK,
  LITERAL_END,
  type Literals,
  withoutMarks,
} from './marks.js';

const LITERAL = `[${INLINE_LITERAL}${BLOCK_LITERAL}]\\d+${LITERAL_END}`;
const LITERALS = new RegExp(LITERAL, 'g');
const EXTERNAL_LINK = String.raw`\[(?:(?:https?:|ftp:)?//|mailto:)[^[\]]+\]`;
const TOKEN = new RegExp(`''+|${EXTERNAL_LINK}|${LITERAL}|${CODE}[^${CODE}]*${CODE}|${ANY_MARK}`, 'g');
const NEEDS_CARE = /[&*`\\<_\]\t\r\u00a0]| {2}/;

/** Renders one line of expanded wikitext. A line break in it becomes `lineBreak`; none is left at either end. */
export function renderInline(wikitext: string, literals: Literals, lineBreak = ' '): string {
  const text = closeGaps(wikitext);
  const writer = new EmphasisWriter(lineBreak);
  const elision = findElision(text);
  for (let at = 0; at < text.length;) {
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(text);
    writer.write(renderText(text.slice(at, match?.index)));
    if (!match) break;
    const token = match[0];
    at = match.index + token.length;
    if (token[0] === "'") writer.apostrophes(token.length, match.index === elision);
    else if (token[0] === '[') writer.write(renderLink(token, literals));
    else if (token === LINE_BREAK) writer.breakLine();
    else if (token[0] === CODE) writer.write(codeSpan(renderPlain(token, literals)));
    else if (token.length > 1) writer.write(literals.get(token).inline);
  }
  return writer.finish();
}

/** For the inside of code, where Markdown has no markup. */
export function renderPlain(wikitext: string, literals: Literals): string {
  const text = decodeEntities(wikitext.replace(/''+/g, ''));
  return withoutMarks(text.replace(LITERALS, (placeholder) => literals.get(placeholder).plain));
}

function renderText(text: string): string {
  return NEEDS_CARE.test(text)
    ? escapeText(decodeEntities(text).replace(/[ \t\r\u00a0]{2,}|[\t\r\u00a0]/g, ' '))
    : text;
}

function renderLink(token: string, literals: Literals): string {
  const end = token.search(/[\s\]"<>]|''/);
  const address = renderPlain(token.slice(1, end), literals).replace(/[()<>\s\\]/g, percentEncoded);
  const url = address.startsWith('//') ? `https:${address}` : address;
  const label = renderInline(token.slice(end, -1), literals);
  return label ? `[${label}](${url})` : `<${url}>`;
}

function percentEncoded(character: string): string {
  return character === '(' ? '%28' : character === ')' ? '%29' : encodeURIComponent(character);
}

/**
 * MediaWiki's rule for a line that leaves both bold and italic open: one `'''` is an apostrophe and an italic mark, as
 * in `l'''Odyssée''` or `''Eagle'''s`. Returns its place, or -1.
 */
function findElision(text: string): number {
  if (!text.includes("'''")) return -1;
  let [bold, italic, afterLetter, afterWord] = [false, false, -1, -1];
  for (const { 0: run, index } of text.matchAll(/''+/g)) {
    if (run.length !== 2) bold = !bold;
    if (run.length === 2 || run.length > 4) italic = !italic;
    if (run.length !== 3 || index === 0 || text[index - 1] === ' ') continue;
    if (afterWord < 0) afterWord = index;
    if (afterLetter < 0 && (index === 1 || text[index - 2] === ' ')) afterLetter = index;
  }
  if (!bold || !italic) return -1;
  return afterLetter >= 0 ? afterLetter : afterWord;
}

/** Markdown's emphasis must nest and touch its words, and wikitext's need not. So marks wait for the next word. */
class EmphasisWriter {
  private readonly lineBreak: string;
  private output: string = '';
  private bold: boolean = false;
  private italic: boolean = false;
  /** The marks written and not yet closed, outermost first. */
  private readonly open: string[] = [];
  private space: string = '';

  constructor(lineBreak: string) {
    this.lineBreak = lineBreak;
  }

  apostrophes(count: number, elided: boolean): void {
    const marks = elided ? 2 : count === 4 ? 3 : Math.min(count, 5);
    this.write("'".repeat(count - marks));
    if (marks !== 2) this.bold = !this.bold;
    if (marks !== 3) this.italic = !this.italic;
  }

  breakLine(): void {
    this.space = this.lineBreak;
  }

  write(markdown: string): void {
    const words = markdown.trim();
    if (markdown !== '' && markdown[0] !== words[0]) this.space ||= ' ';
    if (words === '') return;
    const { open } = this;
    while ((!this.bold && open.includes('**')) || (!this.italic && open.includes('*'))) this.output += open.pop();
    if (this.output !== '') this.output += this.space;
    if (this.bold) this.start('**');
    if (this.italic) this.start('*');
    this.output += words;
    this.space = markdown[markdown.length - 1] === words[words.length - 1] ? '' : ' ';
  }

  finish(): string {
    while (this.open.length > 0) this.output += this.open.pop();
    return this.output;
  }

  private start(mark: string): void {
    if (this.open.includes(mark)) return;
    this.open.push(mark);
    this.output += mark;
  }
}
