import { codeSpan, escapeLineStart, escapeText } from '../../wikitext/markdown.js';

export interface Style {
  href?: string;
  bold?: boolean;
  italic?: boolean;
  struck?: boolean;
  code?: boolean;
}

/** A stretch of a paragraph in one style. */
export interface Run {
  text: string;
  style: Style;
  /** The text is Markdown already. */
  isMarkup?: boolean;
}

export const LINE_BREAK: Run = { text: '\n', style: {}, isMarkup: true };

/** Outermost first. */
const LAYERS = ['href', 'bold', 'italic', 'struck', 'code'] as const;
const MARKS = { bold: '**', italic: '*', struck: '~~' };

/** Letters of the scripts that put spaces between words. */
const WORD_CHARACTER = /[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{Nd}]/u;
/** Soft hyphens, zero-width spaces and controls, which would split a word for search and show nothing. */
const INVISIBLE = /[\xad\u200b\u2060\ufeff]|(?!\s)\p{Cc}/gu;

/** The lines of a paragraph. None is blank. */
export function writeLines(runs: Run[]): string[] {
  return writeLayer(runs, 0)
    .split('\n')
    .map((line) => line.replace(/ {2,}/g, ' ').trim())
    .filter((line) => line !== '');
}

export function writeParagraph(runs: Run[]): string {
  return writeLines(runs).map(escapeLineStart).join('  \n');
}

export function linkTarget(url: string): string {
  return url.trim().replace(/[\s()<>\\]/g, (unsafe) => ({ '(': '%28', ')': '%29' })[unsafe] ?? encodeURI(unsafe));
}

/** Neighbours in one style share one pair of marks, however the file had cut them up. */
function writeLayer(runs: Run[], depth: number): string {
  if (depth === LAYERS.length) return writeText(runs);
  const layer = LAYERS[depth];
  if (!runs.some(({ style }) => style[layer])) return writeLayer(runs, depth + 1);
  const groups = groupBy(runs, ({ style }) => style[layer] || undefined);
  const written = groups.map((group, place) => {
    const value = group[0].style[layer];
    if (!value) return writeLayer(group, depth + 1);
    if (layer === 'code') return around(plainText(group), codeSpan);
    const text = writeLayer(group, depth + 1);
    if (layer === 'href') return around(text, (label) => link(label, String(value)));
    // A mark inside a word would make two words of it for search.
    if (joins(groups[place - 1], group) || joins(group, groups[place + 1])) return text;
    return around(text, (inner) => MARKS[layer] + inner + MARKS[layer]);
  });
  return written.join('');
}

function link(label: string, href: string): string {
  if (label === href && /^[a-z]+:[^\s<>]*$/.test(href)) return `<${href}>`;
  const isBalanced = label.split('[').length === label.split(']').length;
  return `[${isBalanced ? label : label.replace(/(?<!\\)[[\]]/g, '\\$&')}](${linkTarget(href)})`;
}

function writeText(runs: Run[]): string {
  return groupBy(runs, ({ isMarkup }) => isMarkup)
    .map((group) => (group[0].isMarkup ? group.map(({ text }) => text).join('') : escapeText(plainText(group))))
    .join('');
}

function plainText(runs: Run[]): string {
  return runs
    .map(({ text }) => text)
    .join('')
    .replace(INVISIBLE, '')
    .replace(/\s+/g, ' ');
}

/** Markdown does not see a mark that has a space on its inner side. */
function around(text: string, wrap: (inner: string) => string): string {
  const inner = text.trim();
  if (inner === '') return text;
  const start = text.length - text.trimStart().length;
  return text.slice(0, start) + wrap(inner) + text.slice(start + inner.length);
}

function joins(before: Run[] | undefined, after: Run[] | undefined): boolean {
  return WORD_CHARACTER.test(before?.at(-1)?.text.at(-1) ?? '') && WORD_CHARACTER.test(after?.[0].text[0] ?? '');
}

function groupBy(runs: Run[], valueOf: (run: Run) => unknown): Run[][] {
  const groups: Run[][] = [];
  for (const run of runs) {
    const last = groups.at(-1);
    if (last && valueOf(last[0]) === valueOf(run)) last.push(run);
    else groups.push([run]);
  }
  return groups;
}
