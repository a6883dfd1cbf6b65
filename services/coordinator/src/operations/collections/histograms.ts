import { SECONDS_A_DAY, type DayCounts } from '@shoal/core';

export const INTERVALS = ['day', 'week', 'month', 'year'] as const;
export type HistogramInterval = (typeof INTERVALS)[number];

/** Unix seconds, from `from` up to but without `to`. MDDB's two manuals each have a name for the label. */
export interface Bucket {
  key: string;
  bucket: string;
  from: number;
  to: number;
  count: number;
}

const DAY_MS = 1000 * SECONDS_A_DAY;

function firstOfMonth(year: number, month: number): number {
  return new Date(0).setUTCFullYear(year, month, 1) / DAY_MS;
}

/** The interval that holds a day, in days. */
function periodOf(day: number, interval: HistogramInterval): { key: string; from: number; to: number } {
  const date = new Date(day * DAY_MS);
  const [written, year, month] = [date.toISOString(), date.getUTCFullYear(), date.getUTCMonth()];
  switch (interval) {
    case 'day':
      return { key: written.slice(0, 10), from: day, to: day + 1 };
    case 'month':
      return { key: written.slice(0, 7), from: firstOfMonth(year, month), to: firstOfMonth(year, month + 1) };
    case 'year':
      return { key: written.slice(0, 4), from: firstOfMonth(year, 0), to: firstOfMonth(year + 1, 0) };
    case 'week': {
      // By ISO 8601 a week starts on Monday, and belongs to the year of its Thursday.
      const monday = day - ((date.getUTCDay() + 6) % 7);
      const { key, from } = periodOf(monday + 3, 'year');
      const week = Math.floor((monday + 3 - from) / 7) + 1;
      return { key: `${key}-W${String(week).padStart(2, '0')}`, from: monday, to: monday + 7 };
    }
  }
}

/** In UTC and ascending, without empty buckets. A day may be listed several times. */
export function histogram(days: DayCounts, interval: HistogramInterval): Bucket[] {
  const buckets: Bucket[] = [];
  for (const [day, count] of days.toSorted(([a], [b]) => a - b)) {
    const last = buckets.at(-1);
    if (last && day * SECONDS_A_DAY < last.to) {
      last.count += count;
      continue;
    }
    const { key, from, to } = periodOf(day, interval);
    buckets.push({ key, bucket: key, from: from * SECONDS_A_DAY, to: to * SECONDS_A_DAY, count });
  }
  return buckets;
}
