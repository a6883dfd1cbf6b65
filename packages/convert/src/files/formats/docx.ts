import mammoth from 'mammoth';
import { element, textOf, type Element, type Node } from '../markdown/tree.js';
import { readHtml } from './html.js';

/** Besides mammoth's own, which cover headings and numbered paragraphs. */
const STYLE_MAP = [
  "p[style-name='Title'] => h1:fresh",
  "p[style-name='Quote'] => blockquote > p:fresh",
  "p[style-name='Intense Quote'] => blockquote > p:fresh",
  "p[style-name='HTML Preformatted'] => pre:separator('\\n')",
  "p[style-name='Source Code'] => pre:separator('\\n')",
];

export async function readDocx(bytes: Buffer, warn: (warning: string) => void): Promise<Node[]> {
  const { value, messages } = await mammoth.convertToHtml(
    { buffer: bytes },
    {
      styleMap: STYLE_MAP,
      includeEmbeddedStyleMap: false,
      externalFileAccess: false,
      convertImage: mammoth.images.imgElement(() => Promise.resolve({ src: '' })),
    },
  );
  if (messages.some(({ message }) => message.includes('oMath'))) warn('its equations are left out');
  // A Word table is never the page's layout, whatever its cells hold, and a caption tells the HTML reader so.
  const html = value.replaceAll('<table>', '<table><caption></caption>');
  const notesAt = html.search(/<ol><li id="(?:foot|end)note-/);
  if (notesAt < 0) return readHtml(html).nodes;
  const notes = html
    .slice(notesAt)
    .replace(/<a href="#(?:foot|end)note-ref-[^"]*">↑<\/a>/g, '')
    .split(/<li id="(?:foot|end)note-[^"]*">/)
    .slice(1);
  const marked = html
    .slice(0, notesAt)
    .replace(/<a href="#(?:foot|end)note-[^"]*"[^>]*>\[(\d+)\]<\/a>/g, '<ins>$1</ins>');
  return readHtml(marked).nodes.map((node) => withNotes(node, notes));
}

/** mammoth lists notes at the end, in the order of their numbers. It writes no `ins` itself, so that marks a citation. */
function withNotes(node: Node, notes: string[]): Node {
  if (typeof node === 'string') return node;
  if (node.tag === 'ins') return element('note', readHtml(notes[Number(textOf(node)) - 1] ?? '').nodes);
  const children = node.children.map((child) => withNotes(child, notes));
  const citesNote = node.tag === 'sup' && children.some((child) => (child as Element).tag === 'note');
  return { ...node, tag: citesNote ? 'span' : node.tag, children };
}
