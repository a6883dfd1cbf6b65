import { ShoalError } from '@shoal/core';
import { z } from 'zod';

export type MissingText = (names: string) => string;

/** The message of a required string that is empty, which counts as absent. */
export const EMPTY = 'empty';

const fieldsByLowerCase = new WeakMap<z.ZodObject, Map<string, string>>();

const TYPE_NAMES = new Map([
  ['string', 'a string'],
  ['number', 'a number'],
  ['int', 'a whole number'],
  ['boolean', 'true or false'],
  ['array', 'an array'],
]);

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function kindOf(value: unknown): string {
  if (Array.isArray(value)) return 'an array';
  if (typeof value === 'string') return 'a string';
  return isObject(value) ? 'an object' : String(value);
}

/**
 * Checks an input, or throws an error that names the field and what is wrong with it. As in MDDB, field names ignore
 * case, null is the same as absent unless a field is nullable, and unknown fields are ignored.
 */
export function parseInput<Schema extends z.ZodObject>(
  schema: Schema,
  input: unknown,
  missingText: MissingText = (names) => `missing fields: ${names}`,
): z.output<Schema> {
  if (!isObject(input)) throw new ShoalError('invalid', `expected a JSON object, not ${kindOf(input)}`);
  const fields = knownFields(schema, input);
  const parsed = schema.safeParse(fields);
  if (parsed.success) return parsed.data;

  const nameOf = ({ path }: z.core.$ZodIssue): string => String(path[0]);
  const missing = parsed.error.issues.filter((issue) => issue.message === EMPTY || fields[nameOf(issue)] === undefined);
  if (missing.length > 0) throw new ShoalError('invalid', missingText(missing.map(nameOf).join(', ')));
  const [issue] = parsed.error.issues;
  const name = nameOf(issue);
  if (issue.code !== 'invalid_type') throw new ShoalError('invalid', issue.message.replace(/^%/, name));
  throw new ShoalError('invalid', `${name} must be ${TYPE_NAMES.get(issue.expected)}, not ${kindOf(fields[name])}`);
}

/** The fields that the schema has, under its own spelling. */
export function knownFields(schema: z.ZodObject, input: Record<string, unknown>): Record<string, unknown> {
  let names = fieldsByLowerCase.get(schema);
  if (!names) {
    names = new Map(Object.keys(schema.shape).flatMap((name) => [name, name.toLowerCase()].map((as) => [as, name])));
    fieldsByLowerCase.set(schema, names);
  }
  const fields: Record<string, unknown> = {};
  for (const given of Object.keys(input)) {
    const name = names.get(given) ?? names.get(given.toLowerCase());
    if (name !== undefined && (input[given] !== null || schema.shape[name] instanceof z.ZodNullable))
      fields[name] = input[given];
  }
  return fields;
}
