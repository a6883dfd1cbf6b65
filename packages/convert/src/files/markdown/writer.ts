import { codeBlock, escapeText } from '../../wikitext/markdown.js';
import { LINE_BREAK, linkTarget, writeLines, writeParagraph, type Run, type Style } from './inline.js';
import { gridOf, partsOfTable, writeTable } from './table.js';
import { textOf, type Element, type Node } from './tree.js';

const STYLES = new Map<string, keyof Style>(
  Object.entries({
    bold: 'b strong',
    italic: 'i em cite dfn',
    struck: 's del strike',
    code: 'code tt kbd samp',
  }).flatMap(([style, tags]) => tags.split(' ').map((tag) => [tag, style as keyof Style] as const)),
);

const PLAIN_BLOCKS = new Set(
  `p div section article main header footer nav aside address center figure figcaption form fieldset legend details
   summary dl dt dd li caption tr td th hgroup option`.split(/\s+/),
);

const LIST_START = /^(?:-|1\.) /;

export function writeMarkdown(nodes: Node[]): string {
  const notes: string[] = [];
  const blocks = new Flow(notes, false).write(nodes, {});
  const definitions = notes.map((note, place) => `[^${place + 1}]: ${indent(note, 4)}`);
  return [...blocks, ...definitions].join('\n\n').toWellFormed();
}

/** Writes a run of nodes as blocks. Text gathers into a paragraph until a block ends it. */
class Flow {
  private readonly notes: string[];
  /** In a cell or a heading, where all must fit on a line and blocks keep only their text. */
  private readonly isOneLine: boolean;
  private readonly blocks: string[] = [];
  private runs: Run[] = [];

  constructor(notes: string[], isOneLine: boolean) {
    this.notes = notes;
    this.isOneLine = isOneLine;
  }

  write(nodes: Node[], style: Style): string[] {
    this.addAll(nodes, style);
    this.endParagraph();
    return this.blocks;
  }

  private addAll(nodes: Node[], style: Style): void {
    for (const node of nodes) {
      if (typeof node !== 'string') this.add(node, style);
      else if (node !== '') this.runs.push({ text: node, style });
    }
  }

  private add(node: Element, style: Style): void {
    const { tag, children, attributes = {} } = node;
    const styled = STYLES.get(tag);
    if (styled) return this.addAll(children, { ...style, [styled]: true });
    if (/^h[1-6]$/.test(tag)) {
      const title = this.line(children, style).replace(/^\*\*([^*]+)\*\*$/, '$1');
      return this.addBlock(title && !this.isOneLine ? `${'#'.repeat(Number(tag[1]))} ${title}` : title);
    }
    switch (tag) {
      case 'a':
        return this.addAll(children, { ...style, href: attributes.href });
      case 'br':
        // Two in a row stand for the end of a paragraph.
        if (this.runs.findLast((run) => run === LINE_BREAK || /\S/.test(run.text)) === LINE_BREAK) this.endParagraph();
        else this.runs.push(LINE_BREAK);
        return;
      case 'img':
        return this.addImage(attributes, style);
      case 'sup':
        // Without it, ten squared would read as 102.
        if (/^[-−+]?\d/.test(textOf(node))) this.runs.push({ text: '^', style });
        return this.addAll(children, style);
      case 'tex':
        return this.addMarkup(textOf(node).replace(/\s+/g, ' '), {});
      case 'note': {
        const number = this.notes.push('');
        this.notes[number - 1] = new Flow(this.notes, false).write(children, {}).join('\n\n');
        return this.addMarkup(`[^${number}]`, {});
      }
      case 'hr':
        // At the very start it would read as front matter.
        this.endParagraph();
        return this.addBlock(this.isOneLine || this.blocks.length === 0 ? '' : '---');
      case 'pre': {
        const code = textOf(node);
        if (this.isOneLine) return this.addBlock(this.line([code], { code: true }));
        return this.addBlock(/\S/.test(code) ? codeBlock(code, attributes.language ?? '') : '');
      }
      case 'blockquote': {
        const quoted = this.inner(children, style).join('\n\n');
        return this.addBlock(
          this.isOneLine || !quoted ? quoted : quoted.replace(/^(?=(.?))/gm, (_, c) => (c ? '> ' : '>')),
        );
      }
      case 'ul':
      case 'ol':
        return this.addList(node, style);
      case 'table':
        return this.addTable(node, style);
      default:
        if (PLAIN_BLOCKS.has(tag)) this.endParagraph();
        this.addAll(children, style);
        if (PLAIN_BLOCKS.has(tag)) this.endParagraph();
    }
  }

  /** An image without a description has nothing to read or to find. */
  private addImage({ alt = '', src }: NonNullable<Element['attributes']>, style: Style): void {
    const label = alt.replace(/[\s[\]]+/g, ' ').trim();
    if (label && src) this.addMarkup(`![${escapeText(label)}](${linkTarget(src)})`, style);
    else if (label) this.runs.push({ text: ` ${label} `, style });
  }

  private addList({ tag, children, attributes }: Element, style: Style): void {
    const items: Node[][] = [];
    for (const child of children) {
      // A list placed straight in a list belongs to the item before it.
      if (typeof child !== 'string' && child.tag === 'li') items.push([...child.children]);
      else if (items.length > 0) items[items.length - 1].push(child);
      else if (/\S/.test(textOf(child))) items.push([child]);
    }
    let number = /^\d{1,8}$/.test(attributes?.start ?? '') ? Number(attributes?.start) : 1;
    const written = items.flatMap((item) => {
      const blocks = this.inner(item, style);
      if (blocks.length === 0) return [];
      const text = blocks.map((block, at) => (at === 0 ? '' : LIST_START.test(block) ? '\n' : '\n\n') + block).join('');
      const marker = tag === 'ol' ? `${number++}. ` : '- ';
      return marker + indent(text, marker.length);
    });
    this.addBlock(written.join('\n'));
  }

  private addTable(table: Element, style: Style): void {
    const { rows, others } = partsOfTable(table);
    this.endParagraph();
    this.addAll(others, style);
    // One column is a frame around text, not data.
    if (this.isOneLine || rows.every((cells) => cells.length <= 1)) return this.addAll(rows.flat(), style);
    const grid = gridOf(rows, (cell) => this.line(cell.children, style));
    this.addBlock(grid.length > 0 ? writeTable(grid) : '');
  }

  private inner(nodes: Node[], style: Style): string[] {
    this.endParagraph();
    return new Flow(this.notes, this.isOneLine).write(nodes, style);
  }

  private line(nodes: Node[], style: Style): string {
    return new Flow(this.notes, true).write(nodes, style).join(' ').replace(/\s+/g, ' ');
  }

  private addMarkup(text: string, style: Style): void {
    this.runs.push({ text, style: { ...style, code: false }, isMarkup: true });
  }

  private addBlock(block: string): void {
    this.endParagraph();
    if (block !== '') this.blocks.push(block);
  }

  private endParagraph(): void {
    if (this.runs.length === 0) return;
    const paragraph = this.isOneLine ? writeLines(this.runs).join(' ') : writeParagraph(this.runs);
    this.runs = [];
    if (paragraph !== '') this.blocks.push(paragraph);
  }
}

/** Every line but the first. */
function indent(text: string, columns: number): string {
  return text.replace(/\n(?=.)/g, `\n${' '.repeat(columns)}`);
}
