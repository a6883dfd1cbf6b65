/** An interval of numbers. An end that is absent is open. */
export interface Interval {
  gte?: number;
  gt?: number;
  lte?: number;
  lt?: number;
}

/** One entry of `rangeMeta`. Of a metadata key, the first value is tested. */
export type RangeFilter =
  | { kind: 'time'; field: 'addedAt' | 'updatedAt'; seconds: Interval }
  /** A value that reads as a number must be in `numbers`, and one that reads as a date in `seconds`. */
  | { kind: 'quantity'; key: string; numbers: Interval; seconds: Interval }
  /** Compared as UTF-8 bytes. */
  | { kind: 'text'; key: string; bounds: { [End in keyof Interval]?: string } };

/** Unix seconds: a year, a month or a day up to its `end`, or a moment, which has none. */
export interface Period {
  start: number;
  end?: number;
}

export function inInterval(value: number, { gte = -Infinity, gt, lte = Infinity, lt }: Interval): boolean {
  return value >= gte && value <= lte && (gt === undefined || value > gt) && (lt === undefined || value < lt);
}

export function parseNumber(text: string): number | undefined {
  const trimmed = text.trim();
  return trimmed.length <= 400 && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(trimmed) ? Number(trimmed) : undefined;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:\.\d+)?))? ?(?<half>[ap]m)?`;
const ZONE = String.raw`(?:z|utc|gmt)?(?:(?<sign>[+-])(?<zoneHours>\d\d)(?::?(?<zoneMinutes>\d\d))?)?`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const DATES = [
  String.raw`(?<year>\d{4})[-/.](?<month>\d\d?)[-/.]${DAY}`,
  String.raw`${DAY}[-/.](?<month>\d\d?)[-/.](?<year>\d{4})`,
  String.raw`(?<month>[a-z]{3,9})\.? ${DAY},? (?<year>\d{4})`,
  String.raw`${DAY}[ -](?<month>[a-z]{3,9})\.?,?[ -](?<year>\d{4})`,
]
  .map((date) => `(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?${date}(?:(?:t|,? (?:at )?)${CLOCK} ?${ZONE})?`)
  .concat(String.raw`(?<year>\d{4})(?:[-/](?<month>\d\d))?`, String.raw`(?<month>[a-z]{3,9})\.?,? (?<year>\d{4})`)
  .map((source) => new RegExp(`^${source}$`));

function utcSeconds(year: number, month: number, day: number): number {
  return new Date(0).setUTCFullYear(year, month, day) / 1000;
}

/**
 * Reads a date as people write it, in UTC unless it has a zone. In `01-02-2026` the day is first. It does not use
 * `Date.parse`, whose reading depends on the host.
 */
export function parseDate(written: string): Period | undefined {
  if (written.length > 64) return undefined;
  const text = written.trim().toLowerCase().replace(/\s+/g, ' ');
  let parts: Partial<Record<string, string>> | undefined;
  for (const form of DATES) parts ??= form.exec(text)?.groups;
  if (!parts) return undefined;
  const { month: named, day, hour, minute, second = 0, half, sign, zoneHours = 0, zoneMinutes = 0 } = parts;
  const year = Number(parts.year);
  if (named === undefined) return { start: utcSeconds(year, 0, 1), end: utcSeconds(year + 1, 0, 1) };
  const month = /^\d/.test(named) ? Number(named) - 1 : MONTHS.findIndex((name) => name.startsWith(named));
  if (month < 0 || month > 11) return undefined;
  const nextMonth = utcSeconds(year, month + 1, 1);
  if (day === undefined) return { start: utcSeconds(year, month, 1), end: nextMonth };
  const start = utcSeconds(year, month, Number(day));
  if (Number(day) < 1 || start >= nextMonth) return undefined;
  if (hour === undefined) return { start, end: start + 86_400 };
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) >= 61) return undefined;
  const hours = half ? (Number(hour) % 12) + (half === 'pm' ? 12 : 0) : Number(hour);
  const zone = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  return { start: start + 60 * (60 * hours + Number(minute) - zone) + Number(second) };
}
