import { parse, type DefaultTreeAdapterTypes as Dom } from 'parse5';
import { element, textOf, type Node } from '../markdown/tree.js';

const UNSEEN = new Set('head script style template noscript iframe noembed svg canvas select datalist'.split(' '));
/** Browsers too stop nesting at some depth. What lies deeper keeps its text. */
const DEEPEST = 200;
/** Tags that `Element` gives a meaning that they do not have in HTML. */
const OWN_TAGS = new Set(['note', 'tex']);

/** The encoding that a page names near its start. */
export function declaredCharset(bytes: Buffer): string | undefined {
  const head = bytes.toString('latin1', 0, 8192);
  return /<(?:meta\s[^<>]*?charset|\?xml\s[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)/i.exec(head)?.[1];
}

/** Links are resolved against `url`, where the page has one. */
export function readHtml(html: string, url?: string): { nodes: Node[]; title: string } {
  // In XHTML these close themselves, and in HTML they would swallow the rest of the page.
  const closed = html.replace(/<(script|title|iframe|textarea|style)(\s[^<>]*)?\/>/gi, '<$1></$1>');
  const page = parse(closed, { scriptingEnabled: true });
  const [title, base] = ['title', 'base'].map((name) => childNamed(childNamed(childNamed(page, 'html'), 'head'), name));
  const stated = base && attribute(base, 'href');
  const baseUrl = stated !== undefined && URL.canParse(stated, url) ? new URL(stated, url).href : url;
  return {
    nodes: page.childNodes.map((node) => readNode(node, baseUrl, 0)),
    title: title ? flatText(title).replace(/\s+/g, ' ').trim() : '',
  };
}

function readNode(node: Dom.ChildNode, base: string | undefined, depth: number): Node {
  if ('value' in node) return node.value;
  if (!('tagName' in node) || UNSEEN.has(node.tagName)) return '';
  if (depth > DEEPEST) return flatText(node);
  const { tagName: tag } = node;
  const alternative = tag === 'math' && attribute(node, 'alttext');
  if (alternative) return element('tex', [`$${alternative}$`]);
  const children = node.childNodes.map((child) => readNode(child, base, depth + 1));
  const get = (name: string): string | undefined => attribute(node, name);
  switch (tag) {
    case 'a':
      // The sign that documentation puts beside each heading, to link to it.
      if (get('href')?.startsWith('#') && /^[¶#§]$/.test(children.map(textOf).join('').trim())) return '';
      return element(tag, children, { href: target(get('href'), base) });
    case 'img':
      return element(tag, [], { alt: get('alt'), src: target(get('src'), base) });
    case 'ol':
      return element(tag, children, { start: get('start') });
    case 'td':
    case 'th':
      return element(tag, children, { colspan: get('colspan'), rowspan: get('rowspan') });
    case 'pre': {
      const code = childNamed(node, 'code');
      const classes = `${get('class')} ${code && attribute(code, 'class')}`;
      return element(tag, children, { language: /\blang(?:uage)?-([\w+#-]+)/.exec(classes)?.[1] });
    }
    case 'table':
      return element(isLayout(node) ? 'div' : tag, children);
    default:
      return element(OWN_TAGS.has(tag) ? 'span' : tag, children);
  }
}

/** Jumps within the page, scripts and inline data are no use outside it. */
function target(written: string | undefined, base: string | undefined): string | undefined {
  const href = written?.replace(/[\p{Cc}]/gu, '').trim();
  if (!href || /^(#|javascript:|vbscript:|data:)/i.test(href)) return undefined;
  return base && URL.canParse(href, base) ? new URL(href, base).href : href;
}

/** Older pages are laid out with tables, whose cells hold whole articles. */
function isLayout(table: Dom.Element): boolean {
  if (attribute(table, 'role') === 'presentation') return true;
  for (const node of descendants(table)) {
    if (node.nodeName === 'th' || node.nodeName === 'caption') return false;
    if (/^(table|h[1-6]|form)$/.test(node.nodeName)) return true;
  }
  return false;
}

function flatText(parent: Dom.Element): string {
  return Array.from(descendants(parent), (node) => ('value' in node ? node.value : ' ')).join('');
}

/** In document order, without recursion. */
function* descendants(parent: Dom.Element): Generator<Dom.ChildNode> {
  const waiting = parent.childNodes.toReversed();
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    if (UNSEEN.has(node.nodeName)) continue;
    yield node;
    if ('childNodes' in node) for (const child of node.childNodes.toReversed()) waiting.push(child);
  }
}

function childNamed(parent: Dom.ParentNode | undefined, name: string): Dom.Element | undefined {
  return parent?.childNodes.find((node): node is Dom.Element => 'tagName' in node && node.tagName === name);
}

function attribute({ attrs }: Dom.Element, name: string): string | undefined {
  return attrs.find((each) => each.name === name)?.value;
}
