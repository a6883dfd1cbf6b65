import { once } from 'node:events';
import type { Readable, Writable } from 'node:stream';

type Stream<Kind> = Kind & { isTTY?: boolean };

/** The process's own, unless a test puts others here. */
export const standard: { input: () => Stream<Readable>; output: Stream<Writable>; errors: Writable } = {
  input: () => process.stdin,
  output: process.stdout,
  errors: process.stderr,
};

const STYLES = { strong: '1', faint: '2', match: '1;33' };

export type Piece = string | { style: keyof typeof STYLES; text: string };

/** Control characters but for the line feed, and the marks that reorder text. Documents and servers choose these. */
const UNPRINTABLE = /(?!\n)[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

export function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ').replace(UNPRINTABLE, '\ufffd').trim();
}

function printable(text: string): string {
  return text.replaceAll('\r\n', '\n').replaceAll('\t', '    ').replace(UNPRINTABLE, '\ufffd');
}

/** The command's result, on standard output. */
export function print(text: string): void {
  standard.output.write(`${printable(text)}\n`);
}

/** One line, in colour on a terminal. Without colour, a match stands between asterisks. */
export function printStyled(...pieces: Piece[]): void {
  const hasColour = standard.output.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const texts = pieces.map((piece) => {
    if (typeof piece === 'string') return printable(piece);
    const text = printable(piece.text);
    if (hasColour) return `\x1b[${STYLES[piece.style]}m${text}\x1b[0m`;
    return piece.style === 'match' ? `**${text}**` : text;
  });
  standard.output.write(`${texts.join('')}\n`);
}

/** Exact for a pipe or a file. A terminal gets it without control codes, and with a last line end. */
export function printData(text: string): void {
  if (standard.output.isTTY) print(text.replace(/\r?\n$/, ''));
  else standard.output.write(text);
}

/** Exact for a pipe or a file. A terminal gets the same value, since JSON escapes only the controls below the space. */
export function printJsonText(json: string): void {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const text = standard.output.isTTY ? json.replace(/[\t\r]/g, ' ').replace(UNPRINTABLE, escape) : json;
  standard.output.write(text.endsWith('\n') ? text : `${text}\n`);
}

export function printJson(value: unknown): void {
  printJsonText(JSON.stringify(value, undefined, 2));
}

/** Waits for a slow reader. False once the reader has gone, as `head` does. */
export async function outputTakesMore(): Promise<boolean> {
  const { output } = standard;
  if (output.errored) return false;
  return !output.writableNeedDrain || once(output, 'drain').then(Boolean, () => false);
}

/** One line beside the result, on standard error. */
export function note(text: string): void {
  standard.errors.write(`${oneLine(text)}\n`);
}

export function warn(text: string): void {
  note(`warning: ${text}`);
}

export type Cell = string | number | boolean | undefined;

function showCell(cell: Cell): string {
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
  return oneLine(String(cell ?? '-'));
}

/** Columns that fit their widest cell. With no rows it prints `empty`, if there is one. */
export function printTable(headings: string[], rows: Cell[][], empty?: string): void {
  if (rows.length === 0 && empty) return print(empty);
  const lines = [headings, ...rows].map((row) => row.map(showCell));
  const widths = headings.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column].length), 0));
  for (const [at, line] of lines.entries()) {
    const padded = line.map((cell, column) => cell.padEnd(widths[column]));
    const text = padded.join('  ').trimEnd();
    printStyled(at === 0 ? { style: 'strong', text } : text);
  }
}

/** A line for each value, with the names of nested ones joined by dots. */
export function printFields(value: object): void {
  const linesOf = (fields: object, prefix: string): string[][] =>
    Object.entries(fields).flatMap(([name, each]: [string, unknown]) => {
      if (each === undefined || each === null) return [];
      const isFlat = [each].flat().every((item) => typeof item !== 'object');
      if (!isFlat) return linesOf(each, `${prefix}${name}.`);
      return [[`${oneLine(prefix + name)}:`, ([each].flat() as Cell[]).map(showCell).join(', ')]];
    });
  const lines = linesOf(value, '');
  const width = lines.reduce((most, [name]) => Math.max(most, name.length), 0);
  for (const [name, text] of lines) printStyled({ style: 'faint', text: name.padEnd(width) }, ` ${text}`);
}

/** Unix seconds, where none or 0 is never. */
export function showTime(seconds: number | undefined): string {
  return seconds ? (new Date(1000 * seconds).toJSON()?.replace('.000', '') ?? String(seconds)) : 'never';
}

/** `1 page`, `1,200 pages`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? noun : plural}`;
}

export function describeBytes(bytes: number): string {
  if (bytes < 1e6) return `${Math.ceil(bytes / 1e3)} kB`;
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(2)} GB`;
}
