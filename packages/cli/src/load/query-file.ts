import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { loadTextReaders } from '@shoal/convert';
import { ShoalError, messageOf } from '@shoal/core';
import { parse } from 'csv-parse/sync';
import { asJson, openInput } from '../client/input.js';
import { readTopics } from '../eval/judged-files.js';
import { badLine, fieldOf, parseJson, type Line } from '../eval/lines.js';

const MOST_LINES = 200_000;
const MOST_CHARACTERS = 32_000_000;
/** What a column of queries is called, best first. */
const HEADINGS = [
  /^(search[ _]?|top )?quer(y|ies)([ _]?text)?$/i,
  /^(q|question|(search[ _]?)?terms?|keywords?|text)$/i,
];
/** A title may stand above the header. */
const HEAD_ROWS = 5;

function queryOf(row: unknown, line: Pick<Line, 'place'>): string {
  const query = typeof row === 'string' ? row : (fieldOf(row, 'query') ?? fieldOf(row, 'text') ?? fieldOf(row, 'q'));
  if (typeof query !== 'string') throw badLine(line, 'expected a query, or an object with query or text');
  return query;
}

/** Under a heading if there is one. Otherwise ids, counts and dates stand beside the column with the most letters. */
function queryColumn(rows: string[][]): string[] {
  const width = rows[0].length;
  for (const heading of HEADINGS) {
    for (const [at, row] of rows.slice(0, HEAD_ROWS).entries()) {
      const column = row.findIndex((cell) => heading.test(cell.trim()));
      const isHeader = column >= 0 && (at === 0 || (row.length > width && !row.some((cell) => /^\d+$/.test(cell))));
      if (isHeader)
        return rows.slice(at + 1).map((cells) => (cells[column] === row[column] ? '' : (cells[column] ?? '')));
    }
  }
  const letters = Array.from({ length: width }, (_, column) =>
    rows.slice(0, 1000).reduce((sum, row) => sum + (row[column] ?? '').replace(/\P{L}/gu, '').length, 0),
  );
  const column = letters.lastIndexOf(Math.max(...letters));
  return rows.map((row) => row[column] ?? '');
}

function readCsv(texts: string[], path: string): string[] {
  const stated = /^"?sep=(.)"?$/i.exec(texts[0])?.[1];
  const body = texts.slice(stated ? 1 : 0);
  // One column has no delimiter, though some of its queries may hold a comma.
  const bare = body.slice(0, 50).map((text) => text.replace(/"[^"]*"/g, ''));
  const separates = (mark: string): boolean => bare.filter((text) => text.includes(mark)).length > bare.length / 2;
  const delimiter = stated ?? ['\t', ';', ','].find(separates) ?? '\0';
  try {
    const rows: string[][] = parse(body.join('\n'), {
      delimiter,
      ltrim: delimiter !== '\t',
      relax_quotes: true,
      relax_column_count: true,
    });
    return rows.length > 0 ? queryColumn(rows) : [];
  } catch (error) {
    throw badLine({ place: path }, messageOf(error));
  }
}

function readQueries(lines: Line[], path: string): string[] {
  const texts = lines.map(({ text }) => text);
  const isNamedJson = /\.(nd)?jsonl?(\.gz)?$/i.test(path);
  const whole = /^[[{]/.test(texts[0]) ? asJson(texts.join('\n')) : undefined;
  const list = fieldOf(whole, 'queries') ?? whole;
  if (Array.isArray(list)) return list.map((row, at) => queryOf(row, { place: `${path}, item ${at + 1}` }));
  if (isNamedJson || /^\{\s*"/.test(texts[0])) return lines.map((line) => queryOf(parseJson(line), line));
  if (texts.slice(0, HEAD_ROWS).some((text) => /^<top>/i.test(text)))
    return readTopics(lines, path).map(([, text]) => text);
  if (/\.csv(\.gz)?$/i.test(path)) return readCsv(texts, path);
  const isTabbed = /\.tsv(\.gz)?$/i.test(path) || texts.every((text) => text.includes('\t'));
  return isTabbed ? queryColumn(texts.map((text) => text.split('\t'))) : texts;
}

async function readFirstLines(path: string, warn: (warning: string) => void): Promise<Line[]> {
  const { decodeStream } = await loadTextReaders();
  const file = await openInput(path);
  const bytes = /\.gz$/i.test(path) ? pipeline(file, createGunzip(), () => undefined) : file;
  const lines: Line[] = [];
  let [number, characters, rest] = [0, 0, ''];
  const take = (text: string): void => {
    number++;
    if (text.trim() !== '') lines.push({ text: text.trim(), place: `${path}:${number}` });
  };
  try {
    for await (const piece of decodeStream(bytes, { longestLine: MOST_CHARACTERS }, (why) => warn(`${path}: ${why}`))) {
      const texts = (rest + piece).split(/\r\n?|\n/);
      rest = texts.pop() ?? '';
      for (const text of texts) {
        if (number === MOST_LINES || characters > MOST_CHARACTERS) {
          warn(`only the first ${number.toLocaleString('en')} lines of ${path} are used`);
          return lines;
        }
        characters += text.length;
        take(text);
      }
    }
  } catch (error) {
    throw new ShoalError('invalid', `cannot read ${path}: ${messageOf(error)}`, { cause: error });
  }
  take(rest);
  return lines;
}

/** Plain lines, CSV, TSV, JSON, JSON lines or TREC topics. Repeats stay, so a log keeps its weights. */
export async function readQueryFile(path: string, warn: (warning: string) => void): Promise<string[]> {
  const lines = await readFirstLines(path, warn);
  const queries = (lines.length > 0 ? readQueries(lines, path) : []).map((query) => query.trim()).filter(Boolean);
  if (queries.length === 0) throw new ShoalError('invalid', `${path} holds no queries`);
  return queries;
}
