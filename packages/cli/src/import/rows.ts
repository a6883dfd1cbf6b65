import type { ImportOptions } from './import-run.js';

/** A document that a row of a CSV or a line of NDJSON stands for. */
export interface RowDocument {
  key: string;
  contentMd: string;
  meta: Map<string, string[]>;
  lang?: string;
  /** The server judges these. */
  vector?: unknown;
  ttl?: unknown;
}

/** `line` is where it starts, from 1. */
export type Row = { line: number; document: RowDocument } | { line: number; error: string };

export type ColumnOptions = Pick<ImportOptions, 'keyColumn' | 'textColumn' | 'delimiter'>;

/** The places of the columns that are not metadata. */
export interface Columns {
  key: number;
  texts: number[];
  /** -1 when there is none. */
  lang: number;
}

const KEY_NAMES = ['key', 'id', '_id'];
const TEXT_NAMES = ['contentMd', 'content', 'text', 'body'];

/** Names match whatever their case and the spaces around them. Returns what is missing, if a column is. */
export function findColumns(names: string[], { keyColumn, textColumn }: ColumnOptions): Columns | string {
  const plain = (name: string): string => name.normalize('NFC').trim().replace(/\s+/g, ' ').toLowerCase();
  const known = names.map(plain);
  const placeOf = (choices: string[]): number =>
    choices.map((choice) => known.indexOf(plain(choice))).find((place) => place >= 0) ?? -1;
  const key = placeOf(keyColumn === undefined ? KEY_NAMES : [keyColumn]);
  if (key < 0) return keyColumn === undefined ? 'no key or id (name the key with --key-column)' : `no ${keyColumn}`;
  const texts = textColumn?.map((name) => placeOf([name])) ?? [placeOf(TEXT_NAMES)];
  if (!texts.includes(-1)) return { key, texts, lang: placeOf(['lang']) };
  return textColumn ? `no ${textColumn[texts.indexOf(-1)]}` : 'no content, text or body (name it with --text-column)';
}

export function joinTexts(texts: string[]): string {
  return texts.filter((text) => text !== '').join('\n\n');
}

export function addValue(meta: Map<string, string[]>, name: string, value: string): void {
  const values = meta.get(name) ?? [];
  values.push(value);
  meta.set(name, values);
}
