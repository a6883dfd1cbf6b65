import { LIMITS, ShoalError, messageOf } from '@shoal/core';
import { CsvError, Parser, type Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { addValue, findColumns, joinTexts, type ColumnOptions, type Columns, type Row } from './rows.js';

interface Header {
  /** Its last, from 1. */
  line: number;
  delimiter: string;
  names: string[];
  columns: Columns;
}

const DELIMITERS = [',', ';', '\t', '|'];
/** Titles and notes may stand above the header, within this many lines. */
const HEAD_LINES = 50;
/** A spreadsheet saves the line breaks in a column's name. */
const HEADER_LINES = 8;

function dialect(delimiter: string): Options {
  // A quote inside a bare value, as in `5" disk`, is only a quote.
  return { delimiter, record_delimiter: '\n', ltrim: delimiter !== '\t', relax_quotes: true, relax_column_count: true };
}

/** The header is the first line that names the key and the text, which also settles the delimiter. */
export async function* csvRows(pieces: AsyncGenerator<string>, options: ColumnOptions): AsyncGenerator<Row> {
  let head = '';
  for (let next = await pieces.next(); !next.done; next = await pieces.next()) {
    if ((head += next.value).split('\n', HEAD_LINES + 1).length > HEAD_LINES || head.length > LIMITS.metaBytes) break;
  }
  const lines = head.split('\n', HEAD_LINES);
  const header = findHeader(lines, options);
  const bodyStart = lines.slice(0, header.line).reduce((sum, { length }) => sum + length + 1, 0);

  let line = header.line + 1;
  const rows: Row[] = [];
  const onRecord = ({ record, raw }: { record: string[]; raw: string }, { lines }: { lines: number }): null => {
    const row = rowOf(record, raw, line, header);
    if (row) rows.push(row);
    line = header.line + lines + 1;
    return null;
  };
  const settings = { ...dialect(header.delimiter), raw: true, max_record_size: LIMITS.bodyBytes, on_record: onRecord };
  // Each failure also reaches the callback of the write that caused it.
  const parser = new Parser(settings as unknown as Options).on('error', () => {}).resume();

  /** The rows before a fault come first. */
  async function* feed(text: string | undefined): AsyncGenerator<Row> {
    const fault = await new Promise((done) => (text === undefined ? parser.end(done) : parser.write(text, done)));
    yield* rows.splice(0);
    if (!fault) return;
    const isOpen = fault instanceof CsvError && /QUOTE_NOT_CLOSED|MAX_RECORD_SIZE/.test(fault.code);
    throw new ShoalError('invalid', `line ${line}: ${isOpen ? 'a quote opens and never closes' : messageOf(fault)}`);
  }
  yield* feed(head.slice(bodyStart));
  for await (const piece of pieces) yield* feed(piece);
  yield* feed(undefined);
}

function findHeader(lines: string[], options: ColumnOptions): Header {
  const given = options.delimiter?.replace(/^(\\t|tab)$/, '\t');
  // Excel's own way to name one.
  const stated = /^"?sep=(.)"?\s*$/i.exec(lines[0])?.[1];
  let widest = { line: 0, names: [] as string[], lack: '' };
  for (const at of lines.keys()) {
    for (const delimiter of given ? [given] : stated ? [stated] : DELIMITERS) {
      const { names, line } = namesFrom(lines, at, delimiter);
      const columns = findColumns(names, options);
      if (typeof columns !== 'string') return { line, delimiter, names, columns };
      const named = names.filter(Boolean);
      if (named.length > widest.names.length) widest = { line: at + 1, names: named, lack: columns };
    }
  }
  if (widest.line === 0) throw new ShoalError('invalid', 'it has no header');
  const seen = widest.names.slice(0, 20).map((name) => name.slice(0, 40));
  throw new ShoalError('invalid', `the header has ${widest.lack}; line ${widest.line} has: ${seen.join(', ')}`);
}

/** The cells of the row that starts at `lines[at]`, and the number of its last line. */
function namesFrom(lines: string[], at: number, delimiter: string): { names: string[]; line: number } {
  for (let line = at + 1; line <= Math.min(lines.length, at + HEADER_LINES); line++) {
    const cells = cellsOf(lines.slice(at, line).join('\n'), dialect(delimiter));
    if (cells) return { names: cells.map(nameOf), line };
  }
  return { names: [], line: at + 1 };
}

function nameOf(cell: string): string {
  return cell.trim().replaceAll('\n', ' ');
}

function cellsOf(text: string, options: Options): string[] | undefined {
  try {
    return parse(text, options).at(0) ?? [];
  } catch {
    return undefined;
  }
}

/** Undefined for an empty row, and for the header where files have been joined. */
function rowOf(cells: string[], raw: string, line: number, { names, columns, delimiter }: Header): Row | undefined {
  const values = cells.map((cell) => cell.trim());
  if (values.every((value) => value === '') || names.every((name, place) => name === nameOf(cells[place] ?? '')))
    return undefined;
  // A quote that is left open runs on to the next one, and would swallow the rows between.
  const isSuspect = cells.some((cell) => cell.startsWith('"') && cell.includes('\n'));
  if (isSuspect && !cellsOf(raw, { ...dialect(delimiter), relax_quotes: false }))
    return { line, error: `a quote is not closed, and runs on to line ${line + raw.trimEnd().split('\n').length - 1}` };
  const width = values.findLastIndex((value) => value !== '') + 1;
  if (width > names.length || cells.length <= Math.max(columns.key, ...columns.texts)) {
    const hint = width > names.length ? `: put quotes around a value that holds ${JSON.stringify(delimiter)}` : '';
    return { line, error: `it has ${cells.length} columns, and the header has ${names.length}${hint}` };
  }

  const meta = new Map<string, string[]>();
  for (const [place, value] of values.entries()) {
    if (value === '' || place === columns.key || place === columns.lang || columns.texts.includes(place)) continue;
    addValue(meta, names[place] || `column ${place + 1}`, value);
  }
  const contentMd = joinTexts(columns.texts.map((place) => cells[place].trimEnd()));
  return { line, document: { key: values[columns.key], contentMd, lang: values[columns.lang] || undefined, meta } };
}
