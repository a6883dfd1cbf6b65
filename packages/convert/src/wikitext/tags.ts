import { decodeEntities } from './entities.js';
import { codeBlock, codeSpan, escapeText } from './markdown.js';
import {
  BLOCK_LITERAL,
  CODE,
  GAP,
  INLINE_LITERAL,
  LINE_BREAK,
  type Literals,
  QUOTE_END,
  QUOTE_START,
} from './marks.js';
import { superscript } from './superscript.js';

const TAG = /<\/?[a-zA-Z][a-zA-Z\d]{0,20}(?:[\s/][^<>]*)?>/y;
const SHORT_SUPERSCRIPT = /([^<>{}[\]\n]{1,24})<\/sup>/iy;

/** Tags that go together with their content. */
const HIDDEN = new Set(
  `ref references gallery imagemap timeline score graph mapframe maplink hiero includeonly templatedata templatestyles
   inputbox categorytree indicator charinsert style script rp`.split(/\s+/),
);
/** Tags whose content is not wikitext. */
const VERBATIM = new Set(['nowiki', 'pre', 'math', 'chem', 'ce', 'source', 'syntaxhighlight']);

/** The wikitext that stands for each HTML tag: opening, then closing. A gap keeps a space from starting a line. */
const REPLACEMENTS = new Map<string, [string, string]>();
for (const [names, opening, closing] of [
  ['abbr bdi bdo big cite data del font ins mark noinclude onlyinclude rb ruby s section small span', GAP, GAP],
  ['strike sub sup time u wbr tbody thead tfoot translate', GAP, GAP],
  ['b strong', `${GAP}'''${GAP}`, `${GAP}'''${GAP}`],
  ['i em var dfn', `${GAP}''${GAP}`, `${GAP}''${GAP}`],
  ['code tt kbd samp', CODE, CODE],
  ['br hr div center p', LINE_BREAK, LINE_BREAK],
  ['blockquote poem', `\n${QUOTE_START}\n${GAP}`, `\n${QUOTE_END}\n${GAP}`],
  ['q', '"', '"'],
  ['rt', ' (', ')'],
  ['ul ol dl', '\n', `\n${GAP}`],
  ['li', '\n* ', GAP],
  ['dt', '\n; ', GAP],
  ['dd', '\n: ', GAP],
  ['h1 h2', '\n== ', ` ==\n${GAP}`],
  ['h3 h4 h5 h6', '\n=== ', ` ===\n${GAP}`],
  ['table', '\n{|\n', `\n|}\n${GAP}`],
  ['caption', '\n|+ ', GAP],
  ['tr', '\n|-\n', GAP],
  ['th', '\n! ', GAP],
  ['td', '\n| ', GAP],
]) {
  for (const name of names.split(' ')) REPLACEMENTS.set(name, [opening, closing]);
}

const CLOSERS = new Map([...HIDDEN, ...VERBATIM].map((name) => [name, new RegExp(`</${name}\\s*>`, 'gi')]));

export interface TagText {
  /** Wikitext, with marks. */
  text: string;
  /** Where the source goes on. */
  end: number;
}

/** Reads comments, HTML and extension tags. A `<` that starts none of them is text, as in `a <b` or `<iostream>`. */
export class TagReader {
  private readonly source: string;
  private readonly literals: Literals;
  /** Tags with no closer in the rest of the page, so that each is looked for only once. */
  private readonly unclosed: Set<string> = new Set();

  constructor(source: string, literals: Literals) {
    this.source = source;
    this.literals = literals;
  }

  read(at: number): TagText | undefined {
    const { source } = this;
    if (source.startsWith('<!--', at)) {
      const close = source.indexOf('-->', at + 4);
      return { text: GAP, end: close < 0 ? source.length : close + 3 };
    }
    TAG.lastIndex = at;
    if (!TAG.test(source)) return undefined;
    const end = TAG.lastIndex;
    const closing = source[at + 1] === '/';
    const nameStart = at + (closing ? 2 : 1);
    let nameEnd = nameStart;
    while (source.charCodeAt(nameEnd) >= 0x30 && source[nameEnd] !== '>') nameEnd++;
    const name = source.slice(nameStart, nameEnd).toLowerCase();
    const empty = source[end - 2] === '/';

    if (HIDDEN.has(name) || VERBATIM.has(name)) {
      const closer = closing || empty ? undefined : this.findCloser(name, end);
      if (!closer) return { text: GAP, end };
      const text = HIDDEN.has(name)
        ? GAP
        : this.verbatim(name, source.slice(nameEnd, end), source.slice(end, closer.index));
      return { text, end: closer.index + closer[0].length };
    }
    if (name === 'sup' && !closing) return this.readSuperscript(end);
    const replacement = REPLACEMENTS.get(name)?.[closing ? 1 : 0];
    if (replacement === undefined) return undefined;
    if (name === 'poem' && !closing) return { text: `\n${QUOTE_START}${LINE_BREAK}\n`, end };
    if (!closing && (name === 'td' || name === 'th')) {
      return { text: `${replacement}${source.slice(nameEnd, end - 1)} | `, end };
    }
    return { text: empty && replacement !== LINE_BREAK ? GAP : replacement, end };
  }

  private findCloser(name: string, from: number): RegExpExecArray | undefined {
    const pattern = CLOSERS.get(name);
    if (!pattern || this.unclosed.has(name)) return undefined;
    pattern.lastIndex = from;
    const closer = pattern.exec(this.source);
    if (!closer) this.unclosed.add(name);
    return closer ?? undefined;
  }

  private readSuperscript(from: number): TagText {
    SHORT_SUPERSCRIPT.lastIndex = from;
    const match = SHORT_SUPERSCRIPT.exec(this.source);
    return match ? { text: superscript(match[1]), end: SHORT_SUPERSCRIPT.lastIndex } : { text: GAP, end: from };
  }

  private verbatim(name: string, attributes: string, content: string): string {
    if (name === 'nowiki') {
      const plain = decodeEntities(content).replace(/\s+/g, ' ');
      return this.literals.add({ plain, inline: escapeText(plain) }, INLINE_LITERAL);
    }
    if (!/\S/.test(content)) return GAP;
    if (name === 'math' || name === 'chem' || name === 'ce') {
      const formula = content.replace(/\s+/g, ' ').trim();
      const plain = name === 'math' ? formula : `\\ce{${formula}}`;
      const literal = { plain, inline: `$${plain}$`, block: `$$\n${plain}\n$$` };
      return this.literals.add(literal, attributes.includes('block') ? BLOCK_LITERAL : INLINE_LITERAL);
    }
    const plain = name === 'pre' ? decodeEntities(content.replace(/<\/?nowiki>/g, '')) : content;
    const inline = codeSpan(plain);
    if (/\binline\b/.test(attributes)) return this.literals.add({ plain, inline }, INLINE_LITERAL);
    const language = /\blang ?= ?["']?([\w+#-]+)/.exec(attributes)?.[1].toLowerCase() ?? '';
    return this.literals.add({ plain, inline, block: codeBlock(plain, language) }, BLOCK_LITERAL);
  }
}
