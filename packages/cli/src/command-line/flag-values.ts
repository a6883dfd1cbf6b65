import { InvalidArgumentError } from 'commander';
import { warn } from '../terminal.js';

// These check a value's form. Its range is for the server to judge, so that limits live in one place.

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** For where the server gives a meaning to numbers below 0. */
export function integer(text: string): number {
  return text.startsWith('-') ? -wholeNumber(text.slice(1)) : wholeNumber(text);
}

export function decimal(text: string): number {
  if (!text.trim() || !Number.isFinite(Number(text))) throw new InvalidArgumentError('It must be a number.');
  return Number(text);
}

export function unixTime(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  const ms = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : NaN;
  if (Number.isNaN(ms)) throw new InvalidArgumentError('It must be Unix seconds, or a date such as 2030-01-31.');
  return Math.floor(ms / 1000);
}

/** `a,b`, in one flag or in several. */
export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').flatMap((item) => item.trim() || [])];
}

/** `k=v,k2=v2`, where `\,` is a comma. mddb-cli leaves out a piece that is no pair, so here that is only a warning. */
function pairsOf(text: string, form: string): [key: string, value: string][] {
  const pieces = text.split(/(?<!\\),/).flatMap((piece) => (piece.trim() === '' ? [] : piece.replaceAll('\\,', ',')));
  return pieces.flatMap((piece, at): [string, string][] => {
    const equals = piece.indexOf('=');
    const key = piece.slice(0, Math.max(0, equals)).trim();
    if (key) return [[key, piece.slice(equals + 1)]];
    if (at === 0) throw new InvalidArgumentError(`It must look like ${form}.`);
    warn(`${JSON.stringify(piece)} is no key=value, and is left out: write \\, for a comma in a value`);
    return [];
  });
}

export function variables(text: string, earlier = new Map<string, string>()): Map<string, string> {
  return new Map([...earlier, ...pairsOf(text, 'key=value,key2=value')]);
}

export function weights(text: string, earlier = new Map<string, number>()): Map<string, number> {
  const pairs = pairsOf(text, 'title=3,content=1');
  return new Map([...earlier, ...pairs.map(([field, weight]) => [field, decimal(weight)] as const)]);
}

/** `k=v1|v2,k2=v`, where `\|` is a bar. A key that is given again, here or in another flag, gains more values. */
export function metaFilter(text: string, filter = new Map<string, string[]>()): Map<string, string[]> {
  for (const [key, joined] of pairsOf(text, 'key=value1|value2,key2=value')) {
    const values = joined.split(/(?<!\\)\|/).map((value) => value.replaceAll('\\|', '|'));
    filter.set(key, [...(filter.get(key) ?? []), ...values]);
  }
  return filter;
}

type Range = { field: string } & Partial<Record<'gt' | 'gte' | 'lt' | 'lte', string>>;

/** `price>=10`. The server decides whether a bound is a number, a date or text. */
export function range(text: string, earlier: Range[] = []): Range[] {
  const parts = /^([^<>]+)([<>])(=?)([^=].*)$/s.exec(text);
  if (!parts) throw new InvalidArgumentError('It must look like price>=10, with >, >=, < or <=.');
  const [, field, sign, orEqual, bound] = parts;
  return [...earlier, { field: field.trim(), [`${sign === '>' ? 'gt' : 'lt'}${orEqual && 'e'}`]: bound.trim() }];
}
