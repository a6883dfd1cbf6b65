import { element, textOf, type Node } from '../markdown/tree.js';
import { joinLines, markerOf } from './pdf-blocks.js';
import { linesOf, type Piece } from './pdf-lines.js';

/** A page's part of the structure tree, as PDF.js gives it. A leaf has only the id of some marked content. */
interface Tag {
  role?: string;
  id?: string;
  children?: Tag[];
}

export interface TaggedPage {
  nodes: Node[];
  /** Whether it has a heading, a list or a table. */
  hasStructure: boolean;
}

/** The mark of running heads, page numbers and the like. */
export const ARTIFACT = 'artifact';

const STRUCTURES = new Map(
  Object.entries({ Title: 'h1', H: 'h2', H1: 'h1', H2: 'h2', H3: 'h3', H4: 'h4', H5: 'h5', H6: 'h6' }).concat(
    Object.entries({ L: 'ul', LI: 'li', Table: 'table', THead: 'thead', TBody: 'tbody', TFoot: 'tfoot' }),
    Object.entries({ TR: 'tr', TH: 'th', TD: 'td' }),
  ),
);
/** Roles that stay within a line of text. */
const INLINE = new Set('Span Link Reference Quote Code Em Strong Sub Lbl LBody NonStruct Annot'.split(' '));
/** Tags that leave out more of a page's text than this are not to be trusted. */
const MOST_UNTAGGED = 0.2;

/** A page as its tags describe it (ISO 32000-1, 14.8), or undefined if it has none worth following. */
export function readTags(root: Tag | null, pieces: Piece[]): TaggedPage | undefined {
  if (!root) return undefined;
  const unread = new Map<string | undefined, Piece[]>();
  for (const piece of pieces) {
    const marked = unread.get(piece.mark) ?? [];
    marked.push(piece);
    unread.set(piece.mark, marked);
  }
  let hasStructure = false;

  function read({ role = '', children = [] }: Tag): Node {
    const nodes: Node[] = [];
    let text: Piece[] = [];
    const endText = (): void => {
      if (text.length > 0) nodes.push(joinLines(linesOf(text, 0)));
      text = [];
    };
    const gather = (tag: Tag): void => {
      if (tag.id !== undefined) {
        for (const piece of unread.get(tag.id) ?? []) text.push(piece);
        unread.delete(tag.id);
      } else if (INLINE.has(tag.role ?? 'Span')) tag.children?.forEach(gather);
      else {
        endText();
        nodes.push(read(tag));
      }
    };
    children.forEach(gather);
    endText();
    const tag = STRUCTURES.get(role);
    hasStructure ||= tag !== undefined;
    return tag === 'ul' ? listOf(nodes) : element(tag ?? 'div', nodes);
  }

  const tree = read(root);
  unread.delete(ARTIFACT);
  const rest = [...unread.values()].flat();
  const length = (some: Piece[]): number => some.reduce((sum, { text }) => sum + text.trim().length, 0);
  if (length(rest) > MOST_UNTAGGED * length(pieces)) return undefined;
  return { nodes: [tree, element('p', [joinLines(linesOf(rest, 0))])], hasStructure };
}

/** Items show their bullets or numbers as text, which Markdown would repeat. */
function listOf(items: Node[]): Node {
  const number = markerOf(textOf(items[0] ?? '').trim())?.number;
  return element(number === undefined ? 'ul' : 'ol', items.map(withoutMarker), { start: number?.toString() });
}

function withoutMarker(node: Node): Node {
  if (typeof node === 'string') return node.slice(markerOf(node)?.length ?? 0);
  return { ...node, children: node.children.map((child, at) => (at === 0 ? withoutMarker(child) : child)) };
}
