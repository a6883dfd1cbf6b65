import { decodeHTMLStrict } from 'entities/decode';
import { Lexer, type MarkedToken, type Token, type Tokens } from 'marked';
import { h, type ComponentChildren, type VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { showNumber } from '../parts/figures.js';

/*
 * Tokens become elements directly, and no string is ever parsed as HTML. So a document can make only the elements that
 * are named here, and its own HTML shows as text.
 */

/** Characters that are rendered until the user asks for the rest. */
const AT_FIRST = 300_000;
const INLINE_IMAGE = /^data:image\/(png|jpeg|gif|webp|avif);base64,/i;

/** Never this server: some of its routes act on a GET, and would trust one that comes from the panel. */
function outsideAddress(href: string): string | undefined {
  if (!URL.canParse(href)) return undefined;
  const url = new URL(href);
  return ['http:', 'https:', 'mailto:'].includes(url.protocol) && url.host !== location.host ? url.href : undefined;
}

function link(href: string, children: ComponentChildren): VNode {
  const address = outsideAddress(decodeHTMLStrict(href));
  if (!address) return <span title={href}>{children}</span>;
  return (
    <a href={address} target="_blank" rel="noopener noreferrer">
      {children}
    </a>
  );
}

function image({ href, text }: Tokens.Image): VNode {
  if (INLINE_IMAGE.test(href)) return <img src={href} alt={text} />;
  return <span class="unloaded">{link(href, text ? `Image: ${decodeHTMLStrict(text)}` : 'Image')}</span>;
}

function table({ header, rows }: Tokens.Table): VNode {
  const row = (cells: Tokens.TableCell[]): VNode => (
    <tr>{cells.map((cell) => h(cell.header ? 'th' : 'td', { style: { textAlign: cell.align } }, all(cell.tokens)))}</tr>
  );
  return (
    <div class="scrolls">
      <table>
        <thead>{row(header)}</thead>
        <tbody>{rows.map(row)}</tbody>
      </table>
    </div>
  );
}

function one(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case 'heading':
      // The page has the only h1.
      return h(`h${Math.min(token.depth + 1, 6)}`, null, all(token.tokens));
    case 'paragraph':
      return <p>{all(token.tokens)}</p>;
    case 'blockquote':
    case 'strong':
    case 'em':
    case 'del':
      return h(token.type, null, all(token.tokens));
    case 'br':
    case 'hr':
      return h(token.type, null);
    case 'list':
      return token.ordered ? <ol start={Number(token.start)}>{all(token.items)}</ol> : <ul>{all(token.items)}</ul>;
    case 'list_item':
      return <li>{all(token.tokens)}</li>;
    case 'checkbox':
      return <input type="checkbox" checked={token.checked} disabled aria-label="Done" />;
    case 'table':
      return table(token);
    case 'code':
      return <pre>{token.text}</pre>;
    case 'codespan':
      return <code>{token.text}</code>;
    case 'html':
      if (/^<br\s*\/?>$/i.test(token.text)) return <br />;
      return token.block ? <pre>{token.text.trimEnd()}</pre> : <code>{token.text}</code>;
    case 'link':
      return link(token.href, all(token.tokens));
    case 'image':
      return image(token);
    case 'text':
      return token.tokens ? all(token.tokens) : decodeHTMLStrict(token.raw);
    case 'escape':
      return token.text;
    case 'space':
    case 'def':
      return null;
  }
}

function all(tokens: Token[]): ComponentChildren[] {
  return tokens.map((token) => one(token as MarkedToken));
}

function rendered(text: string): ComponentChildren {
  try {
    return all(Lexer.lex(text));
  } catch {
    // It nests deeper than the stack goes.
    return <pre>{text}</pre>;
  }
}

export function Markdown({ text }: { text: string }): VNode {
  const [whole, setWhole] = useState(false);
  const shown = whole ? text : text.slice(0, AT_FIRST);
  return (
    <article class="prose" dir="auto">
      {useMemo(() => rendered(shown), [shown])}
      {shown.length < text.length && (
        <button type="button" onClick={() => setWhole(true)}>
          Show the other {showNumber(text.length - shown.length)} characters
        </button>
      )}
    </article>
  );
}
