import { ShoalError, messageOf } from '@shoal/core';
import { SaxesParser } from 'saxes';
import { locked } from '../file-formats.js';
import { element, heading, textOf, type Node } from '../markdown/tree.js';
import type { Archive } from './archive.js';

interface Xml {
  name: string;
  attributes: Record<string, string | undefined>;
  children: (Xml | string)[];
}

const DEEPEST = 200;
/** A cell or a space that says it is repeated more often than this is filler. */
const MOST_REPEATS = 64;
/** Of a repeated cell's text. Tables inside tables would otherwise multiply it. */
const LONGEST_REPEATED = 80;

const TAGS = new Map([
  ['text:list-item', 'li'],
  ['text:list-header', 'li'],
  ['text:line-break', 'br'],
  ['text:note-body', 'note'],
  ['table:table', 'table'],
  ['table:table-header-rows', 'thead'],
  ['table:table-rows', 'tbody'],
  ['table:table-row-group', 'tbody'],
  ['table:table-row', 'tr'],
  ['draw:text-box', 'div'],
]);

/** Deleted text, comments, and what only configures the document. */
const UNSEEN =
  /^(?:text:(?:tracked-changes|note-citation|.*-source|.*-decls)|office:(?:annotation|binary-data|forms)|svg:|table:table-column)/;

export async function readOdt(archive: Archive, warn: (warning: string) => void): Promise<Node[]> {
  if ((await archive.read('META-INF/manifest.xml'))?.includes('encryption-data')) throw locked();
  const [content, shared] = [await parsePart(archive, 'content.xml'), await parsePart(archive, 'styles.xml')];
  const definitions = [...within(shared, 'office:styles'), ...within(content, 'office:automatic-styles')];
  const reader = new BodyReader(definitions);
  const nodes = within(content, 'office:body').flatMap((part) => reader.read(part, { depth: 0 }));
  if (reader.hasObjects) warn('its equations, charts and other embedded objects are left out');
  return nodes;
}

/** The list that a node is in. An inner list has the outer one's style unless it names its own. */
interface ListPlace {
  style?: string;
  depth: number;
}

interface Style {
  name: string;
  parent: string;
  /** The properties of its letters. */
  text: Xml['attributes'];
}

class BodyReader {
  hasObjects: boolean = false;
  private readonly styles: Map<string, Style> = new Map();
  /** The levels of each. */
  private readonly listStyles: Map<string, Xml[]> = new Map();

  constructor(definitions: Xml[]) {
    for (const style of definitions) {
      const { 'style:name': name, 'style:parent-style-name': parent = '' } = style.attributes;
      if (!name) continue;
      const parts = elementsOf(style);
      const text = parts.find((part) => part.name === 'style:text-properties')?.attributes ?? {};
      if (style.name === 'text:list-style') this.listStyles.set(name, parts);
      else this.styles.set(name, { name, parent, text });
    }
  }

  read(node: Xml | string, list: ListPlace): Node[] {
    if (typeof node === 'string') return [node];
    const { name, attributes } = node;
    if (UNSEEN.test(name)) return [];
    this.hasObjects ||= name.startsWith('draw:object');
    const style = attributes['text:style-name'];
    const place = name === 'text:list' ? { style: style ?? list.style, depth: list.depth + 1 } : list;
    const children = node.children.flatMap((child) => this.read(child, place));
    switch (name) {
      case 'text:h':
        return [heading(Number(attributes['text:outline-level']) || 1, children)];
      case 'text:p':
        return [this.paragraph(style, children)];
      case 'text:span':
        return this.styled(style, children);
      case 'text:a':
        return [element('a', children, { href: attributes['xlink:href']?.replace(/^#.*/s, '') })];
      case 'text:s':
        return [' '.repeat(repeats(attributes['text:c']))];
      case 'text:tab':
        return ['\t'];
      case 'text:list':
        // Numbered headings are kept as lists of one heading each.
        return isHeadingList(node) ? unlisted(children) : [element(this.isNumbered(place) ? 'ol' : 'ul', children)];
      case 'table:table-cell':
      case 'table:covered-table-cell': {
        const cell = element('td', children);
        const copies = repeats(attributes['table:number-columns-repeated']) - 1;
        const text = copies > 0 ? textOf(cell) : '';
        return [cell, ...Array<Node>(copies).fill(element('td', text.length > LONGEST_REPEATED ? [] : [text]))];
      }
      default: {
        const tag = TAGS.get(name);
        return tag ? [element(tag, children)] : children;
      }
    }
  }

  private paragraph(style: string | undefined, children: Node[]): Node {
    const names = this.lineage(style).map(({ name }) => name);
    if (names.includes('Title')) return heading(1, children);
    if (names.includes('Quotations')) return element('blockquote', children);
    return element('p', children);
  }

  private styled(style: string | undefined, children: Node[]): Node[] {
    const lineage = this.lineage(style);
    const valueOf = (name: string): string => lineage.find(({ text }) => text[name])?.text[name] ?? '';
    const tags = [
      /^(bold|[6-9]00)$/.test(valueOf('fo:font-weight')) && 'b',
      valueOf('fo:font-style') === 'italic' && 'i',
      valueOf('style:text-line-through-style') === 'solid' && 's',
      /^(super|[1-9])/.test(valueOf('style:text-position')) && 'sup',
    ];
    return tags.reduce((inner, tag) => (tag ? [element(tag, inner)] : inner), children);
  }

  /** A style, then those that it inherits from. */
  private lineage(name: string | undefined): Style[] {
    const styles: Style[] = [];
    for (let style = this.styles.get(name ?? ''); style && styles.length < 8; style = this.styles.get(style.parent))
      styles.push(style);
    return styles;
  }

  private isNumbered({ style = '', depth }: ListPlace): boolean {
    return this.listStyles.get(style)?.at(depth - 1)?.name === 'text:list-level-style-number';
  }
}

function isHeadingList(list: Xml): boolean {
  const first = elementsOf(elementsOf(list).at(0)).at(0);
  return first?.name === 'text:h' || (first?.name === 'text:list' && isHeadingList(first));
}

function unlisted(items: Node[]): Node[] {
  return items.flatMap((item) => (typeof item === 'string' ? [] : item.children));
}

function repeats(count: string | undefined): number {
  return Math.min(Math.max(Number.parseInt(count ?? '') || 1, 1), MOST_REPEATS);
}

function elementsOf(parent: Xml | undefined): Xml[] {
  return parent?.children.filter((child) => typeof child !== 'string') ?? [];
}

function within(root: Xml | undefined, name: string): Xml[] {
  return elementsOf(elementsOf(root).find((part) => part.name === name));
}

/** saxes expands no entity that a document declares, so XML cannot grow here. */
async function parsePart(archive: Archive, name: string): Promise<Xml | undefined> {
  const bytes = await archive.read(name);
  if (!bytes) return undefined;
  const open: Xml[] = [{ name: '', attributes: {}, children: [] }];
  const add = (child: Xml | string): void => void open[open.length - 1].children.push(child);
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    const opened: Xml = { name, attributes, children: [] };
    add(opened);
    if (open.push(opened) > DEEPEST) throw new Error(`it nests more than ${DEEPEST} deep`);
  });
  parser.on('closetag', () => void open.pop());
  parser.on('text', add);
  parser.on('cdata', add);
  try {
    parser.write(bytes.toString()).close();
  } catch (error) {
    throw new ShoalError('invalid', `its ${name} is damaged: ${messageOf(error)}`, { cause: error });
  }
  return elementsOf(open[0]).at(0);
}
