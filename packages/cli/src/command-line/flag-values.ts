import { InvalidArgumentError } from 'commander';

// These check a value's form. Its range is for the server to judge, so that limits live in one place.

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function decimal(text: string): number {
  if (!text.trim() || !Number.isFinite(Number(text))) throw new InvalidArgumentError('It must be a number.');
  return Number(text);
}

/** `k=v1|v2,k2=v`. A key that is given again, here or in another `--filter`, gains more values. */
export function metaFilter(text: string, filter = new Map<string, string[]>()): Map<string, string[]> {
  for (const condition of text.split(',')) {
    const equals = condition.indexOf('=');
    const key = condition.slice(0, Math.max(0, equals)).trim();
    if (!key) throw new InvalidArgumentError('It must look like key=value1|value2,key2=value.');
    filter.set(key, [...(filter.get(key) ?? []), ...condition.slice(equals + 1).split('|')]);
  }
  return filter;
}
