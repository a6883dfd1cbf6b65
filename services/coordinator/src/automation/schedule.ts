import { ShoalError, duration, messageOf } from '@shoal/core';
import { Cron } from 'croner';

/** The first tick after a time, in Unix milliseconds. Undefined when there is none. */
export type Schedule = (after: number) => number | undefined;

/** Five fields, six with the seconds first, `@daily` and its like, or `@every 90s`; after `CRON_TZ=Zone ` if need be. */
export function parseSchedule(text: string): Schedule {
  const [, timezone, pattern] = /^\s*(?:(?:CRON_)?TZ=(\S+)\s+)?(.*)$/s.exec(text) ?? [];
  const [first, ...rest] = pattern.trim().split(/\s+/);
  try {
    if (first === '@every') return every(rest.join(' '));
    if (!first.startsWith('@') && rest.length !== 4 && rest.length !== 5)
      throw new Error('it must have five or six fields');
    // `?` means any value, as in MDDB.
    const cron = new Cron(pattern.trim().replaceAll('?', '*'), { timezone });
    const next: Schedule = (after) => cron.nextRun(new Date(after))?.getTime();
    if (next(Date.now()) === undefined) throw new Error('that time never comes');
    return next;
  } catch (error) {
    throw new ShoalError('invalid', `invalid schedule ${JSON.stringify(text.slice(0, 100))}: ${messageOf(error)}`);
  }
}

/** Ticks are multiples of the interval since 1970, so that every coordinator finds the same ones. */
function every(interval: string): Schedule {
  const seconds = duration.parse(interval);
  if (seconds === undefined) throw new Error(`@every needs ${duration.expects}`);
  const ms = 1000 * Math.max(1, Math.floor(seconds));
  return (after) => (Math.floor(after / ms) + 1) * ms;
}
