import { ShoalError } from '@shoal/core';
import { GAP, LINE_BREAK } from './marks.js';

export interface Cell {
  header: boolean;
  columns: number;
  rows: number;
  /** Expanded wikitext. */
  lines: string[];
}

export interface Table {
  caption: string;
  /** None is empty. */
  rows: Cell[][];
  /** The characters of wikitext that it was read from. */
  size: number;
}

/** A cell takes up to a hundred times more memory than its wikitext. */
const MAX_CELLS = 250_000;
const NESTED_START = /^:*\s*\{\|/;
/** Attributes with no `|` after them, because a template was to bring it. */
const BARE_ATTRIBUTES = new RegExp(
  `^(?:[ ${GAP}]*(?:style|class|v?align|colspan|rowspan|bgcolor|width|scope) ?= ?(?:"[^"]*"|[^\\s"]+)){1,8}`,
);

/** Collects a table's cells. Markdown's tables do not nest, so an inner table's cells become lines of the outer cell. */
export class TableReader {
  readonly table: Table = { caption: '', rows: [], size: 0 };
  /** With no `{|`, there may be no `|}` either, and a blank line ends it. */
  private readonly implied: boolean;
  private depth: number = 1;
  private cellCount: number = 0;
  private row: Cell[] | undefined;

  constructor(firstLine: string) {
    this.implied = firstLine[0] === '|';
    if (this.implied) this.read(firstLine);
  }

  /** Takes a trimmed line, or returns false when the table has ended before it. */
  read(line: string): boolean {
    this.table.size += line.length + 1;
    if (line === '') return !this.implied;
    if (line.startsWith('|}')) return --this.depth > 0;
    if (NESTED_START.test(line)) this.depth++;
    else if (line.startsWith('|-')) this.row = this.depth > 1 ? this.row : undefined;
    else if (line.startsWith('|+') && this.depth === 1) this.table.caption = readCell(line.slice(2), false).lines[0];
    else if (line[0] === '|') this.addCells(line.slice(line[1] === '+' ? 2 : 1).split('||'), false);
    else if (line[0] === '!') this.addCells(line.slice(1).split(/!!|\|\|/), true);
    else if (this.row) this.row[this.row.length - 1].lines.push(line);
    else this.addCell({ header: false, columns: 1, rows: 1, lines: [line] });
    return true;
  }

  private addCells(sources: string[], header: boolean): void {
    this.cellCount += sources.length;
    if (this.cellCount > MAX_CELLS) throw new ShoalError('tooLarge', `a table has more than ${MAX_CELLS} cells`);
    const cells = sources.map((source) => readCell(source, header));
    const outer = this.depth > 1 ? this.row?.at(-1) : undefined;
    if (outer) outer.lines.push(LINE_BREAK + cells.map((cell) => cell.lines[0]).join(' '));
    else for (const cell of cells) this.addCell(cell);
  }

  private addCell(cell: Cell): void {
    if (!this.row) this.table.rows.push((this.row = []));
    this.row.push(cell);
  }
}

function readCell(source: string, header: boolean): Cell {
  const bar = source.indexOf('|');
  const end = bar >= 0 ? bar + 1 : source.includes('=') ? (BARE_ATTRIBUTES.exec(source)?.[0].length ?? 0) : 0;
  const attributes = source.slice(0, end);
  return {
    header,
    columns: span(attributes, /colspan ?= ?["']?(\d{1,3})/i),
    rows: span(attributes, /rowspan ?= ?["']?(\d{1,3})/i),
    lines: [source.slice(end)],
  };
}

function span(attributes: string, pattern: RegExp): number {
  return attributes === '' ? 1 : Number(pattern.exec(attributes)?.[1]) || 1;
}
