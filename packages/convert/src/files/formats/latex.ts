import type * as Tex from '@unified-latex/unified-latex-types';
import { parseLigatures } from '@unified-latex/unified-latex-util-ligatures';
import { getParser } from '@unified-latex/unified-latex-util-parse';
import { printRaw } from '@unified-latex/unified-latex-util-print-raw';
import { element, heading, type Element, type Node } from '../markdown/tree.js';
import { Macros, isSign } from './latex-macros.js';
import { cutLatex } from './latex-pieces.js';
import * as words from './latex-vocabulary.js';

const parser = getParser({ macros: words.SIGNATURES, environments: words.ENVIRONMENT_SIGNATURES });

const INPUT_ENCODINGS = new Map(
  Object.entries({ latin9: 'iso-8859-15', ansinew: 'windows-1252', applemac: 'macintosh' }),
);

/** The encoding that a document gives to `inputenc`. */
export function declaredInputEncoding(bytes: Buffer): string | undefined {
  const name = /^[ \t]*\\usepackage\[([\w-]+)\]\{inputenc\}/m.exec(bytes.toString('latin1', 0, 16_384))?.[1];
  return name && (INPUT_ENCODINGS.get(name) ?? name);
}

export function readLatex(source: string, warn: (warning: string) => void): Node[] {
  // In a URL a per cent sign begins no comment, which the parser does not know.
  const escaped = source.replace(/\\(?:url|href)\{[^{}\n]*\}/g, (url) => url.replace(/(?<!\\)%/g, '\\%'));
  const { preamble, pieces } = cutLatex(escaped);
  const macros = new Macros();
  const parse = (piece: string): Tex.Node[] => macros.expand(parser.parse(piece).content);
  const isTitle = (node: Tex.Node): boolean => node.type === 'macro' && /^(title|author|date)$/.test(node.content);

  const uses = (name: string): boolean => new RegExp(`^[^%\\n]*\\\\${name}\\b`, 'm').test(source);
  const reader = new LatexReader(['title', ...words.SECTIONS].filter(uses));
  const document = reader.read(parse(preamble).filter(isTitle));
  for (const piece of pieces) document.push(element('div', reader.read(parse(piece))));
  if (reader.inputs.length > 0)
    warn(`it reads other files, whose text is not here: ${reader.inputs.slice(0, 10).join(', ')}`);
  return document;
}

class LatexReader {
  readonly inputs: string[] = [];
  /** The kinds of heading that the document uses, outermost first. */
  private readonly levels: string[];

  constructor(levels: string[]) {
    this.levels = levels;
  }

  read(given: Tex.Node[]): Node[] {
    const result: Node[] = [];
    let into = result;
    const declared = new Set<string>();
    for (const node of parseLigatures(given.map(withSymbol))) {
      const tag = node.type === 'macro' ? words.DECLARATIONS.get(node.content) : undefined;
      if (!tag) into.push(this.readNode(node));
      else if (!declared.has(tag)) {
        declared.add(tag);
        into.push(element(tag, (into = [])));
      }
    }
    return result;
  }

  private readNode(node: Tex.Node): Node {
    switch (node.type) {
      case 'string':
        return node.content === '~' ? ' ' : node.content;
      case 'whitespace':
        return ' ';
      case 'comment':
        return node.leadingWhitespace ? ' ' : '';
      case 'parbreak':
        return element('p');
      case 'inlinemath':
        return element('tex', [`$${mathOf(node.content)}$`]);
      case 'displaymath':
        return element('p', [element('tex', [`$$${mathOf(node.content)}$$`])]);
      case 'mathenv': {
        const name = printRaw(node.env);
        const isPlain = /^(equation|displaymath|math)\*?$/.test(name);
        const math = isPlain ? mathOf(node.content) : `\\begin{${name}} ${mathOf(node.content)} \\end{${name}}`;
        return element('p', [element('tex', [`$$${math}$$`])]);
      }
      case 'verb':
        return element('code', [node.content]);
      case 'verbatim':
        return words.ENVIRONMENTS.get(node.env) === 'unseen'
          ? ''
          : listing(node.env, printRaw((node as Pick<Tex.Environment, 'args'>).args ?? []) + node.content);
      case 'environment':
        return this.readEnvironment(node);
      case 'macro':
        return this.readMacro(node);
      default:
        return element('span', this.read(node.content));
    }
  }

  private readMacro({ content: name, args = [] }: Tex.Macro): Node {
    const given = args.filter(({ openMark }) => openMark === '{').map(({ content }) => content);
    const last = given.at(-1) ?? [];
    const wrapper = words.WRAPPERS.get(name);
    if (wrapper) return element(wrapper, this.read(last));
    if (words.SECTIONS.includes(name)) return heading(this.levels.indexOf(name) + 1, this.read(last));
    if (words.CITATIONS.has(name)) return `[${printRaw(last)}]`;
    if (words.SILENT.has(name)) return '';
    switch (name) {
      case '\\':
      case 'newline':
        return element('br');
      case 'par':
        return element('p');
      case 'url':
      case 'href': {
        const href = printRaw(given[0] ?? []).replace(/\\([%#&_~])/g, '$1');
        return element('a', name === 'url' ? [href] : this.read(last), { href });
      }
      case 'input':
      case 'include':
        this.inputs.push(printRaw(last));
        return '';
      case 'item':
      case 'bibitem': {
        const label = args.find(({ openMark }) => openMark === '[')?.content ?? (name === 'bibitem' ? given[0] : []);
        // The parser makes an item's text its last argument, which has no braces.
        const text = args.at(-1)?.openMark === '' ? this.read(args[args.length - 1].content) : [];
        return element('li', [element('b', this.read(label ?? [])), ' ', ...text]);
      }
      default:
        // An unknown command loses its name and keeps its text.
        return /^\s$/.test(name) ? ' ' : element('span', this.read(last));
    }
  }

  private readEnvironment({ env, args = [], content }: Tex.Environment): Node {
    const name = printRaw(env);
    const tag = words.ENVIRONMENTS.get(name) ?? words.DECLARATIONS.get(name) ?? 'div';
    if (tag === 'unseen') return '';
    if (tag === 'pre') return listing(name, printRaw(args) + printRaw(content));
    if (tag === 'table') return this.readTable(content);
    return element(
      tag,
      name === 'abstract' ? [element('p', [element('b', ['Abstract'])]), ...this.read(content)] : this.read(content),
    );
  }

  private readTable(content: Tex.Node[]): Element {
    const endsRow = (node: Tex.Node): boolean => node.type === 'macro' && /^(\\|tabularnewline)$/.test(node.content);
    const rows = split(content, endsRow).map((row) => {
      const cells = split(row, (node) => isSign(node, '&')).map((cell) => {
        const wide = cell.find((node): node is Tex.Macro => node.type === 'macro' && node.content === 'multicolumn');
        return element('td', this.read(cell), { colspan: printRaw(wide?.args?.[0].content ?? []) });
      });
      return element('tr', cells);
    });
    return element('table', rows);
  }
}

/** Ahead of the ligatures, which would swallow the space after `\&`. */
function withSymbol(node: Tex.Node): Tex.Node {
  const symbol = node.type === 'macro' ? words.SYMBOLS.get(node.content) : undefined;
  return symbol === undefined ? node : { type: 'group', content: [{ type: 'string', content: symbol }] };
}

/** `text` begins with the listing's options, if it has any. */
function listing(environment: string, text: string): Element {
  const options = environment.startsWith('verbatim') ? '' : (/^(?:\[[^\]]*\])?(?:\{\w*\})?/.exec(text)?.[0] ?? '');
  const language = /(?:language=|\{)(\w+)/.exec(options)?.[1].toLowerCase();
  return element('pre', [text.slice(options.length)], { language });
}

function mathOf(content: Tex.Node[]): string {
  const isShown = (node: Tex.Node): boolean =>
    node.type !== 'comment' && !(node.type === 'macro' && node.content === 'label');
  return printRaw(content.filter(isShown)).trim();
}

function split(nodes: Tex.Node[], isDivider: (node: Tex.Node) => boolean): Tex.Node[][] {
  const parts: Tex.Node[][] = [[]];
  for (const node of nodes) {
    if (isDivider(node)) parts.push([]);
    else parts[parts.length - 1].push(node);
  }
  return parts;
}
