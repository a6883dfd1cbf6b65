import { randomBytes } from 'node:crypto';

const PREFIX = randomBytes(5).toString('hex');
let last = 0;

/** The caller's own id, if it is safe in a header and a log, or else a new one. */
export function requestIdFrom(offered: unknown): string {
  return typeof offered === 'string' && /^[\w.-]{1,64}$/.test(offered) ? offered : `${PREFIX}-${(++last).toString(36)}`;
}
