/**
 * A document in HTML's vocabulary, which every format is read into, so that one writer makes all the Markdown. Two
 * tags are our own: `note` holds a footnote where it is cited, and `tex` holds mathematics with its dollar signs.
 */
export interface Element {
  tag: string;
  children: Node[];
  attributes?: Partial<Record<'href' | 'src' | 'alt' | 'start' | 'colspan' | 'rowspan' | 'language', string>>;
}

export type Node = Element | string;

export function element(tag: string, children: Node[] = [], attributes?: Element['attributes']): Element {
  return { tag, children, attributes };
}

export function heading(level: number, children: Node[]): Element {
  return element(`h${Math.min(Math.max(level, 1), 6)}`, children);
}

export function textOf(node: Node): string {
  if (typeof node === 'string') return node;
  const text = node.tag === 'br' ? '\n' : node.children.map(textOf).join('');
  return (node.tag === 'div' || node.tag === 'p') && !text.endsWith('\n') ? `${text}\n` : text;
}

const DEEPEST_LIST = 9;

/** Builds nested lists and tables for the formats that have only a run of paragraphs. */
export class Outline {
  readonly blocks: Node[] = [];
  private lists: { level: number; list: Element }[] = [];
  private table: Element | undefined;

  add(block: Element): void {
    [this.lists, this.table] = [[], undefined];
    this.blocks.push(block);
  }

  /** A higher `level` is nested deeper. An item without a number has a bullet. */
  addItem(level: number, number: number | undefined, content: Node[]): void {
    const tag = number === undefined ? 'ul' : 'ol';
    const isClosed = (open: Outline['lists'][number]): boolean =>
      open.level > level || (open.level === level && open.list.tag !== tag);
    this.lists = this.lists.filter((open) => !isClosed(open));
    let innermost = this.lists.at(-1);
    if (!innermost || (innermost.level < level && this.lists.length < DEEPEST_LIST)) {
      const list = element(tag, [], { start: number?.toString() });
      const parent = innermost?.list.children.at(-1);
      if (typeof parent === 'object') parent.children.push(list);
      else this.add(list);
      this.lists.push((innermost = { level, list }));
    }
    innermost.list.children.push(element('li', content));
  }

  addRow(cells: Element[]): void {
    const table = this.table ?? element('table');
    if (!this.table) this.add(table);
    this.table = table;
    table.children.push(element('tr', cells));
  }
}
