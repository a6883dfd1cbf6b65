import {
  LIMITS,
  floatsToBytes,
  isHiddenCollection,
  messageOf,
  pastLimit,
  sizeOfMeta,
  type LimitName,
  type Meta,
} from '@shoal/core';
import { z } from 'zod';
import { EMPTY, isObject, kindOf } from './parse-input.js';

/* The kinds of field that operations share. A `%` at the start of a message stands for the field's name. */

type Field<T> = z.ZodType<T>;

/** The JSON that a field takes, where its own schema does not show that. It is for describing, and checks nothing. */
export const FIELD_SHAPES = z.registry<{ shape: unknown }>();

export function shaped<T extends z.ZodType>(shape: z.ZodType, field: T): T {
  FIELD_SHAPES.add(field as z.ZodType, { shape });
  return field;
}

/** Beyond these, squares and their sums leave the range of float32. */
const LARGEST_COMPONENT = 1e15;
const SMALLEST_NORM = 1e-15;

/** Reads a value, calling `refuse` with the reason when it will not do. */
export function reading<From, To>(
  base: Field<From>,
  read: (value: From, refuse: (reason: string) => never) => To,
): Field<To> {
  return base.transform((value, context) =>
    read(value, (message) => {
      context.addIssue({ code: 'custom', message });
      return z.NEVER;
    }),
  );
}

/** Any value, for a reader that checks by itself for this shape. */
export function unchecked(shape: z.ZodType): Field<unknown> {
  return shaped(shape, z.unknown());
}

/** Half of a surrogate pair becomes U+FFFD here, as it would in storage, so that what is routed is what is stored. */
export function text(limit: LimitName): Field<string> {
  return reading(z.string(), (value, refuse) => {
    const bytes = 3 * value.length > LIMITS[limit] ? Buffer.byteLength(value) : 0;
    return bytes > LIMITS[limit] ? refuse(pastLimit('%', bytes, limit)) : value.toWellFormed();
  });
}

export function requiredText(limit: LimitName): Field<string> {
  return text(limit).refine((value) => value !== '', EMPTY);
}

export const collectionName = requiredText('collectionNameBytes').refine(
  (name) => !isHiddenCollection(name),
  '% must not start with U+0000',
);
export const flag = z.boolean().default(false);

/** With both its ends. */
export function between(least: number, most: number): z.ZodNumber {
  const message = `% must be from ${least} to ${most}`;
  return z.number().min(least, message).max(most, message);
}

export const fraction = between(0, 1);

/** As in MDDB, zero or less means the default, which a lower limit cuts short. */
export function count(fallback: number, limit: LimitName): Field<number> {
  const whole = shaped(z.int(), z.number().refine(Number.isInteger, '% must be a whole number'));
  return reading(whole.default(0), (value, refuse) => {
    if (value > LIMITS[limit]) return refuse(pastLimit('%', value, limit));
    return value > 0 ? value : Math.min(fallback, LIMITS[limit]);
  });
}

/** An empty string is the same as absent. */
export function choice<T extends string>(what: string, choices: readonly T[]): Field<T | undefined> {
  return reading(shaped(z.enum(choices), z.string()), (value, refuse) => {
    if (value === '') return undefined;
    const known = choices.find((each) => each === value);
    return known ?? refuse(`unknown ${what}: ${value.slice(0, 100)}, available: ${choices.join(', ')}`);
  }).optional();
}

/** A field of MDDB's that this release does not act on. It is refused, unless its value asks for nothing. */
export function unsupported(): Field<unknown> {
  const asksNothing = (value: unknown): boolean =>
    !value || (typeof value === 'object' && Object.keys(value).length === 0);
  return unchecked(z.never()).refine(asksNothing, '% is not supported by this release of Shoal').optional();
}

/** An array whose errors name the place of the item. `read` throws to refuse one. */
export function listOf<T>(limit: LimitName, read: (item: unknown) => T): Field<T[]> {
  return reading(z.array(z.unknown()), (items, refuse) => {
    if (items.length > LIMITS[limit]) return refuse(pastLimit("%'s length", items.length, limit));
    const list: T[] = [];
    try {
      for (const item of items) list.push(read(item));
      return list;
    } catch (error) {
      return refuse(`%[${list.length}]: ${messageOf(error)}`);
    }
  });
}

/** An object of arrays of strings. */
export function metadata(limit: LimitName): Field<Meta> {
  return reading(unchecked(z.record(z.string(), z.array(z.string()))), (value, refuse) => {
    if (!isObject(value)) return refuse(`% must be an object of arrays of strings, not ${kindOf(value)}`);
    const meta = new Map<string, string[]>();
    for (const [key, given] of Object.entries(value)) {
      const values: unknown = given ?? [];
      if (!Array.isArray(values) || !values.every((each) => typeof each === 'string')) {
        return refuse(`%.${key.slice(0, 100)} must be an array of strings`);
      }
      const wellFormed = values.map((each) => each.toWellFormed());
      meta.set(key.toWellFormed(), wellFormed);
    }
    const bytes = sizeOfMeta([...meta]);
    return bytes > LIMITS[limit] ? refuse(pastLimit('%', bytes, limit)) : [...meta];
  }).default(() => []);
}

export const filterMeta = metadata('filterBytes');

/** An array of numbers, as float32 bytes. */
export const vector: Field<Uint8Array | undefined> = reading(unchecked(z.array(z.number())), (value, refuse) => {
  if (!Array.isArray(value)) return refuse(`% must be an array of numbers, not ${kindOf(value)}`);
  if (value.length === 0) return refuse('% is empty');
  if (value.length > LIMITS.dimensions) return refuse(pastLimit("%'s length", value.length, 'dimensions'));
  const floats = new Float32Array(value.length);
  let squares = 0;
  for (let i = 0; i < value.length; i++) {
    const component: unknown = value[i];
    if (typeof component !== 'number') return refuse(`%[${i}] must be a number, not ${kindOf(component)}`);
    if (!(Math.abs(component) <= LARGEST_COMPONENT)) return refuse(`%[${i}] must be a finite number within ±1e15`);
    floats[i] = component;
    squares += component * component;
  }
  return Math.sqrt(squares) < SMALLEST_NORM ? refuse('% is zero, so it has no direction') : floatsToBytes(floats);
}).optional();

/** An object of strings. */
export function textPairs(limit: LimitName): Field<[string, string][] | undefined> {
  return reading(unchecked(z.record(z.string(), z.string())), (value, refuse) => {
    const pairs = isObject(value) ? Object.entries(value) : undefined;
    if (!pairs?.every((pair): pair is [string, string] => typeof pair[1] === 'string')) {
      return refuse('% must be an object of strings');
    }
    const bytes = pairs.reduce((sum, [key, each]) => sum + Buffer.byteLength(key) + Buffer.byteLength(each), 0);
    return bytes > LIMITS[limit] ? refuse(pastLimit('%', bytes, limit)) : pairs;
  }).optional();
}

/* Uploads bring their fields as text, in a query string or a form. Other protocols give the values themselves. */

function asText(shape: z.ZodType): Field<string> {
  const written = (value: unknown): unknown => (shape.safeParse(value).success ? String(value) : value);
  return shaped(shape, z.preprocess(written, z.string()));
}

export const textFlag: Field<boolean> = reading(asText(z.boolean()), (value, refuse) => {
  const known = ['false', 'true', '0', '1', ''].indexOf(value.trim().toLowerCase());
  return known < 0 ? refuse(`% must be true or false, not ${JSON.stringify(value.slice(0, 100))}`) : known % 2 === 1;
}).default(false);

/** Zero means the default. */
export function textCount(fallback: number): Field<number> {
  return reading(asText(z.int()), (value, refuse) => {
    if (!/^\s*\d{0,15}\s*$/.test(value))
      return refuse(`% must be a whole number, not ${JSON.stringify(value.slice(0, 100))}`);
    return Number(value) || fallback;
  }).default(fallback);
}

export function textNumbers(fallback: number[]): Field<number[]> {
  return reading(asText(z.array(z.int())), (value, refuse) => {
    if (value.trim() === '') return fallback;
    const numbers = value.split(',').map((each) => (/^\s*-?\d{1,9}\s*$/.test(each) ? Number(each) : NaN));
    return numbers.some(Number.isNaN) ? refuse('% must be whole numbers with commas between, such as 0,14') : numbers;
  }).default(fallback);
}
