import { LIMITS, META_FIELD, parseDate, parseNumber, pastLimit } from '@shoal/core';
import type { Interval, Period, RangeFilter } from '@shoal/core';
import { z } from 'zod';
import { reading } from './fields.js';
import { isObject, kindOf } from './parse-input.js';

const ENDS = ['gte', 'gt', 'lte', 'lt'] as const;
const TIME_FIELDS = ['addedAt', 'updatedAt'] as const;

type End = (typeof ENDS)[number];

/** What is wrong with a range, as the rest of a sentence that starts with `rangeMeta`. */
class BadRange extends Error {}

/** A period is all inside `gte` and `lte`, and all outside `gt` and `lt`: up to 2026-03 takes in the whole of March. */
function narrow(interval: Interval, end: End, period: Period): void {
  const after = period.end !== undefined && (end === 'gt' || end === 'lte');
  const [name, value] = after ? ([end === 'gt' ? 'gte' : 'lt', period.end ?? 0] as const) : [end, period.start];
  interval[name] = (name.startsWith('g') ? Math.max : Math.min)(value, interval[name] ?? value);
}

function readBounds(field: string, range: Record<string, unknown>): [End, string][] {
  return Object.entries(range).flatMap(([name, bound]): [End, string][] => {
    const end = ENDS.find((each) => each === name.toLowerCase());
    if (name.toLowerCase() === 'field' || bound === null || bound === '') return [];
    if (!end) throw new BadRange(`of ${field} has ${name.slice(0, 100)}, available: ${ENDS.join(', ')}`);
    if (typeof bound === 'string' || typeof bound === 'number') return [[end, String(bound).toWellFormed()]];
    throw new BadRange(`of ${field}: ${end} must be a number or a string, not ${kindOf(bound)}`);
  });
}

/** Bounds that are all numbers or dates compare with values that are. Any other bound makes it a range of strings. */
function readRange(name: unknown, range: unknown): RangeFilter {
  if (typeof name !== 'string' || name === '') throw new BadRange('needs a field in each range');
  const shown = name.slice(0, 100);
  if (!isObject(range)) throw new BadRange(`of ${shown} must be an object, not ${kindOf(range)}`);
  const bounds = readBounds(shown, range);
  const field = TIME_FIELDS.find((each) => each.toLowerCase() === name.toLowerCase());
  const key = (name.startsWith(META_FIELD) ? name.slice(META_FIELD.length) : name).toWellFormed();
  const [numbers, seconds]: Interval[] = [{}, {}];
  for (const [end, text] of bounds) {
    const number = parseNumber(text);
    const moment = number === undefined ? undefined : { start: number };
    // Four digits are a year beside a date, and themselves beside a number.
    const period = parseDate(text) ?? moment;
    if (!period && field) throw new BadRange(`of ${field}: ${JSON.stringify(text.slice(0, 100))} is not a date`);
    if (!period) return { kind: 'text', key, bounds: Object.fromEntries(bounds) };
    narrow(numbers, end, moment ?? period);
    narrow(seconds, end, period);
  }
  if (field) return { kind: 'time', field, seconds };
  return bounds.length > 0 ? { kind: 'quantity', key, numbers, seconds } : { kind: 'text', key, bounds: {} };
}

function fieldOf(range: unknown): unknown {
  return isObject(range) ? Object.entries(range).find(([name]) => name.toLowerCase() === 'field')?.[1] : undefined;
}

/** `[{field, gte, ...}]`, or `{field: {gte, ...}}`. */
export const rangeMeta = reading(z.unknown(), (value, refuse): RangeFilter[] | undefined => {
  const listed = Array.isArray(value) ? value.map((range: unknown) => [fieldOf(range), range]) : undefined;
  const ranges = listed ?? (isObject(value) ? Object.entries(value) : undefined);
  if (!ranges) return refuse(`% must be an array or an object of ranges, not ${kindOf(value)}`);
  if (ranges.length > LIMITS.queryFields) return refuse(pastLimit("%'s length", ranges.length, 'queryFields'));
  try {
    const filters = ranges.map(([name, range]) => readRange(name, range));
    const bytes = Buffer.byteLength(JSON.stringify(filters));
    if (bytes > LIMITS.filterBytes) return refuse(pastLimit('%', bytes, 'filterBytes'));
    return filters.length > 0 ? filters : undefined;
  } catch (error) {
    if (error instanceof BadRange) return refuse(`% ${error.message}`);
    throw error;
  }
}).optional();
