import { renderInline, renderPlain } from './inline.js';
import { codeBlock, escapeLineStart } from './markdown.js';
import {
  BLOCK_LITERAL,
  GAP,
  INLINE_LITERAL,
  LINE_BREAK,
  LITERAL_END,
  type Literals,
  QUOTE_END,
  QUOTE_START,
} from './marks.js';
import { Outline } from './outline.js';
import { TableReader } from './table-reader.js';
import { renderTable } from './table.js';
import { trimGaps } from './template-call.js';

const HARD_BREAK = '  \n';
const MAX_LIST_DEPTH = 8;
const BLOCK = new RegExp(`(${BLOCK_LITERAL}\\d+${LITERAL_END})`);
const LONE_LITERAL = new RegExp(`^(${INLINE_LITERAL}\\d+${LITERAL_END})[\\s.,;${GAP}]*$`);
/** A template may have held the `{|`, so any row or cell starts a table too. */
const TABLE_START = /^(?::[: ]*)?\{\||^\|(?!\})/;
const ONLY_PUNCTUATION = /^[\s.,;:()–—·-]*$/;

/** Reads expanded wikitext line by line. */
export function renderBlocks(text: string, literals: Literals): string {
  const reader = new BlockReader(literals);
  for (const line of text.split('\n')) reader.read(line);
  return reader.finish();
}

class BlockReader {
  private readonly literals: Literals;
  private readonly outline: Outline = new Outline();
  private table: TableReader | undefined;
  private preformatted: string[] = [];
  /** The items that a deeper one would nest in: their depth in the wikitext, and the indent of their content. */
  private parents: { depth: number; indent: number }[] = [];
  /** A `;` line waits for the next, since it is often the label of footnotes that are gone. */
  private term: string = '';
  private inPoem: boolean = false;

  constructor(literals: Literals) {
    this.literals = literals;
  }

  read(written: string): void {
    const line = trimGaps(written);
    const heading = line[0] === '=' ? headingLevel(line) : 0;
    if (this.table) {
      if (heading === 0 && this.table.read(line)) return;
      this.endTable();
    }
    if (line[0] === '|' || line[0] === '{' || line[0] === ':') {
      if (TABLE_START.test(line)) {
        this.flush();
        this.table = new TableReader(line);
        return;
      }
    }
    if (line.startsWith('|}')) this.readBlock(trimGaps(line.slice(2)), 0);
    else if (written[0] === ' ' && this.isPreformatted(written, line)) this.preformatted.push(written.slice(1));
    else if (line === '' && written.includes(GAP)) this.term = '';
    else this.readBlock(line, heading);
  }

  finish(): string {
    this.endTable();
    this.flush();
    return this.outline.markdown;
  }

  /** A space before a tag or a removed template is layout of the source, and asks for no code block. */
  private isPreformatted(written: string, line: string): boolean {
    if (this.preformatted.length > 0 && line === '') return true;
    return !this.inPoem && line !== '' && written.trimStart().charCodeAt(0) > 0x20 && !line.includes(BLOCK_LITERAL);
  }

  private readBlock(line: string, heading: number): void {
    this.flush();
    const first = line[0];
    if (line === '') this.outline.endBlock();
    else if (heading > 0) this.readHeading(line, heading);
    else if (first === QUOTE_START || first === QUOTE_END) {
      this.outline.setQuoted(first === QUOTE_START);
      this.inPoem = line[1] === LINE_BREAK;
      this.readText(line.slice(1));
    } else if (first === '*' || first === '#' || first === ':' || first === ';') this.readListLine(line);
    else if (line.startsWith('----')) {
      this.outline.add('alone', '---');
      this.readText(line.replace(/^-+/, ''));
    } else this.readText(line);
  }

  private readHeading(line: string, level: number): void {
    const text = renderInline(line.slice(level, -level), this.literals);
    this.inPoem = false;
    // Level 1 is the title's.
    if (text) this.outline.heading(Math.max(2, level), text);
    else this.outline.endBlock();
  }

  private readText(line: string): void {
    this.readAroundBlocks(line, (text) => {
      const markdown = renderInline(text, this.literals, HARD_BREAK);
      if (ONLY_PUNCTUATION.test(markdown)) return;
      const lines = markdown.includes('\n')
        ? markdown.split('\n').map(escapeLineStart).join('\n')
        : escapeLineStart(markdown);
      this.outline.add('text', lines, this.inPoem ? HARD_BREAK : ' ');
    });
  }

  /** Writes the line's code and displayed formulas as blocks, and hands the text between them to `read`. */
  private readAroundBlocks(line: string, read: (text: string) => void): void {
    const lone = line[0] === INLINE_LITERAL ? LONE_LITERAL.exec(line) : null;
    const formula = lone && this.literals.get(lone[1]).block;
    if (formula) this.outline.add('alone', formula);
    else if (!line.includes(BLOCK_LITERAL)) read(line);
    else {
      line.split(BLOCK).forEach((part, i) => {
        if (i % 2 === 0) read(part);
        else this.outline.add('alone', this.literals.get(part).block ?? '');
      });
    }
  }

  private readListLine(line: string): void {
    let depth = 1;
    while (depth < line.length && '*#:;'.includes(line[depth])) depth++;
    const prefix = line.slice(0, depth);
    const content = trimGaps(line.slice(depth));
    if (/[*#]/.test(prefix)) this.addItem(prefix, content);
    else if (prefix.endsWith(';')) this.readTerm(content);
    else if (this.inPoem) this.readText(content);
    else {
      this.readAroundBlocks(content, (text) => {
        const markdown = renderInline(text, this.literals);
        if (!ONLY_PUNCTUATION.test(markdown)) this.outline.add('indented', `> ${escapeLineStart(markdown)}`);
      });
    }
  }

  private addItem(prefix: string, content: string): void {
    const marker = prefix.endsWith('#') ? '1. ' : '- ';
    const add = (text: string): void => {
      const markdown = renderInline(text, this.literals);
      if (ONLY_PUNCTUATION.test(markdown)) return;
      if (!this.outline.continues('item')) this.parents = [];
      const { parents } = this;
      while (parents.length >= MAX_LIST_DEPTH || (parents.at(-1)?.depth ?? 0) >= prefix.length) parents.pop();
      const indent = parents.at(-1)?.indent ?? 0;
      parents.push({ depth: prefix.length, indent: indent + marker.length });
      this.outline.add('item', ' '.repeat(indent) + marker + escapeLineStart(markdown));
    };
    if (content.includes(BLOCK_LITERAL)) this.readAroundBlocks(content, add);
    else add(content);
  }

  private readTerm(content: string): void {
    const colon = content.search(/:(?!\/\/)/);
    const words = (colon < 0 ? content : content.slice(0, colon)).replaceAll("'''", GAP);
    const term = renderInline(`'''${GAP}${words}`, this.literals);
    const definition = colon < 0 ? '' : renderInline(content.slice(colon + 1), this.literals);
    if (definition) this.outline.add('alone', term ? `${term}: ${definition}` : escapeLineStart(definition));
    else this.term = term;
  }

  private flush(): void {
    this.outline.add('alone', this.term);
    this.term = '';
    if (this.preformatted.length === 0) return;
    const code = renderPlain(this.preformatted.join('\n'), this.literals);
    this.preformatted = [];
    if (/\S/.test(code)) this.outline.add('alone', codeBlock(code, ''));
  }

  private endTable(): void {
    if (!this.table) return;
    const { table } = this.table;
    this.table = undefined;
    this.outline.endBlock();
    if (table.rows.length > 1 && table.rows.some((row) => row.length > 1)) {
      this.outline.add('alone', renderTable(table, this.literals));
      return;
    }
    // A single row or column only lays the page out, so its cells are read as the page's own lines.
    for (const lines of [[table.caption], ...table.rows.flat().map((cell) => cell.lines)]) {
      for (const line of lines) this.readBlock(trimGaps(line), 0);
      this.readBlock('', 0);
    }
  }
}

function headingLevel(line: string): number {
  let level = 0;
  while (level < 6 && 2 * level + 2 < line.length && line[level] === '=' && line[line.length - 1 - level] === '=')
    level++;
  return level;
}
