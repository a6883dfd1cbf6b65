import { ShoalError, messageOf } from '@shoal/core';
import { addValue, findColumns, joinTexts, type ColumnOptions, type Row, type RowDocument } from './rows.js';

/** What an export has besides the document itself. */
const EXPORTED = new Set(['id', 'collection', 'addedAt', 'updatedAt', 'expiresAt', 'version']);
const DEEPEST = 32;
/** A name is copied into each field inside it, so a long one would make a short line take gigabytes. */
const LONGEST_PREFIX = 1024;

export async function* ndjsonRows(pieces: AsyncIterable<string>, options: ColumnOptions): AsyncGenerator<Row> {
  let line = 1;
  let isFirst = true;
  let held = '';
  function* read(texts: string[]): Generator<Row> {
    for (const text of texts.map((each) => each.trim())) {
      if (isFirst && (text.startsWith('[') || text === '{')) {
        throw new ShoalError(
          'invalid',
          `line ${line} begins JSON, not NDJSON: put one object on each line, as \`jq -c '.[]'\` does`,
        );
      }
      if (text !== '') yield rowOf(text, line, options);
      isFirst &&= text === '';
      line++;
    }
  }
  for await (const piece of pieces) {
    const texts = piece.split('\n');
    texts[0] = held + texts[0];
    held = texts.pop() ?? '';
    yield* read(texts);
  }
  yield* read([held]);
}

function rowOf(text: string, line: number, options: ColumnOptions): Row {
  try {
    return { line, document: documentOf(JSON.parse(text), options) };
  } catch (error) {
    return { line, error: `${error instanceof SyntaxError ? 'invalid JSON: ' : ''}${messageOf(error)}` };
  }
}

function documentOf(record: unknown, options: ColumnOptions): RowDocument {
  if (typeof record !== 'object' || record === null || Array.isArray(record))
    throw new Error('it is not a JSON object');
  const fields = Object.entries(record) as [string, unknown][];
  const columns = findColumns(
    fields.map(([name]) => name),
    options,
  );
  if (typeof columns === 'string') throw new Error(`it has ${columns}`);
  const textAt = (place: number): string => (place < 0 ? '' : scalarText(...fields[place]));
  const document: RowDocument = {
    key: textAt(columns.key),
    contentMd: joinTexts(columns.texts.map(textAt)),
    lang: textAt(columns.lang) || undefined,
    meta: new Map(),
  };
  const isExport = Object.hasOwn(record, 'contentMd');
  for (const [place, [name, value]] of fields.entries()) {
    if (place === columns.key || place === columns.lang || columns.texts.includes(place)) continue;
    if (name === 'vector' || name === 'ttl') document[name] = flat(name, value);
    else if (isExport && name === 'expiresAt' && typeof value === 'number' && value > 0)
      document.ttl ??= Math.max(1, value - Math.floor(Date.now() / 1000));
    else if (!isExport || !EXPORTED.has(name)) flatten(value, name === 'meta' ? '' : name, document.meta, 0);
  }
  return document;
}

/** The server judges it, but what nests without end could not be sent there. */
function flat(name: string, value: unknown): unknown {
  const parts: unknown[] = Array.isArray(value) ? value : [value];
  if (parts.every((part) => part === null || typeof part !== 'object')) return value;
  throw new Error(`${name} must be ${name === 'ttl' ? 'a number' : 'a list of numbers'}`);
}

/** As in front matter, a list gives several values, and a nested field gets a dotted name. */
function flatten(value: unknown, name: string, meta: Map<string, string[]>, depth: number): void {
  if (depth > DEEPEST) throw new Error(`${name.slice(0, 100)} nests more than ${DEEPEST} deep`);
  if (value === null) return;
  if (typeof value !== 'object') return addValue(meta, name || 'meta', scalarText(name, value));
  if (name.length > LONGEST_PREFIX && !Array.isArray(value))
    throw new Error(`${name.slice(0, 100)}… holds fields, and its name is over ${LONGEST_PREFIX} characters`);
  for (const [inner, each] of Object.entries(value)) {
    flatten(each, Array.isArray(value) ? name : name ? `${name}.${inner}` : inner, meta, depth + 1);
  }
}

function scalarText(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === null) return '';
  if (typeof value !== 'number' && typeof value !== 'boolean') throw new Error(`${name.slice(0, 100)} must be text`);
  // JSON.parse has rounded it already, and two ids would become one.
  if (Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER)
    throw new Error(`${name.slice(0, 100)} is too large a number to read exactly: put it in quotes`);
  return String(value);
}
