import { METRICS, ShoalError, TEXT_ALGORITHMS, VECTOR_ALGORITHMS } from '@shoal/core';
import { camelCase, type Fields } from '../listeners/binding.js';
import { isObject } from '../operations/parse-input.js';

/** A JSON Schema, for a model to read. The operations do the checking. */
export type Argument = Fields;

const typed =
  (type: string) =>
  (description?: string): Argument => ({ type, description });

export const text = typed('string');
export const integer = typed('integer');
export const number = typed('number');
export const flag = typed('boolean');

export function oneOf(choices: readonly string[], description?: string): Argument {
  return { type: 'string', enum: choices, description };
}

export function listOf(items: Argument, description?: string): Argument {
  return { type: 'array', items, description };
}

export function mapOf(values: Argument, description?: string): Argument {
  return { type: 'object', additionalProperties: values, description };
}

const STRINGS = { anyOf: [text(), listOf(text())] };

export const TEXT_ALGORITHM = oneOf(TEXT_ALGORITHMS, 'How keywords are scored.');
export const VECTOR_ALGORITHM = oneOf(VECTOR_ALGORITHMS, 'The vector index. Leave it out to have one chosen.');

/** Arguments that mean the same in every tool that has them. */
const COMMON = {
  collection: text(),
  key: text("The document's name in its collection."),
  lang: text('A language code, such as en. A key and a language together identify a document.'),
  content_md: text('The whole content, in Markdown.'),
  meta: mapOf(STRINGS, 'Metadata, such as {"tags":["a","b"]}.'),
  filter_meta: mapOf(STRINGS, 'Only documents that have, for each key, one of its values.'),
  ttl: integer('Seconds until it expires; 0 is never.'),
  query: text('What to look for.'),
  limit: integer('The most to return.'),
  offset: integer('How many to skip.'),
  top_k: integer('The most results to return.'),
  threshold: number('The lowest score to accept.'),
  fuzzy: integer('Typos allowed in a word: 0, 1 or 2.'),
  distance_metric: oneOf(METRICS),
  include_content: flag("Whether to return each document's content."),
  include_passage: flag('Also return the passage that is nearest in meaning.'),
  highlight: flag('Also return the fragments that hold the matching words.'),
  cursor: text('nextCursor of the previous page.'),
  allow_partial: flag('Answer even if a shard is down, and name it in missingShards.'),
  id: text(),
};

/** Those of `COMMON`, by name. */
export function common(...names: (keyof typeof COMMON)[]): Record<string, Argument> {
  return Object.fromEntries(names.map((name) => [name, COMMON[name]]));
}

export function objectOf(required: Record<string, Argument>, optional: Record<string, Argument> = {}): Argument {
  return { type: 'object', properties: { ...required, ...optional }, required: Object.keys(required) };
}

function withLists(meta: unknown): unknown {
  if (!isObject(meta)) return meta;
  return Object.fromEntries(
    Object.entries(meta).map(([key, value]) => [key, typeof value === 'string' ? [value] : value]),
  );
}

/** Arguments whose own keys are names of fields. Those of all others are the user's, and stay as they are. */
const NESTED = new Set(['documents', 'options', 'facets', 'histograms']);

/** As an operation takes them: names in camel case, and a lone value of metadata as a list of one. */
export function toFields(given: Fields, isNested: boolean = false): Fields {
  const nested = (value: unknown): unknown => (isObject(value) ? toFields(value, true) : value);
  const fields = Object.entries(given).map(([argument, value]): [string, unknown] => {
    const name = camelCase(argument);
    if (name === 'meta' || name === 'filterMeta') return [name, withLists(value)];
    if (isNested || !NESTED.has(name)) return [name, value];
    return [name, Array.isArray(value) ? value.map(nested) : nested(value)];
  });
  return Object.fromEntries(fields);
}

/** Several are optional in their operation, where leaving one out empties a document or erases its history. */
export function checkRequired(names: string[], fields: Fields): void {
  const missing = names.filter((name) => (fields[camelCase(name)] ?? undefined) === undefined);
  if (missing.length > 0) throw new ShoalError('invalid', `missing arguments: ${missing.join(', ')}`);
}
