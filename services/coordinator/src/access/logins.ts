import { LIMITS, ShoalError } from '@shoal/core';
import { Allowance, TooManyRequests, networkOf } from './allowance.js';
import { hashPassword, isPassword } from './passwords.js';

const MINUTE_MS = 60_000;
/** An address may fail for several users, and a user from several addresses, this many times as often as one pair. */
const WIDER = 10;

/**
 * Checks and hashes passwords one at a time. So guesses sent together are counted as if they came in turn, and logins
 * take one core and one of libuv's threads at most.
 */
export class Logins {
  private readonly failures: Allowance;
  private last: Promise<unknown> = Promise.resolve();
  private waiting: number = 0;

  constructor(now?: () => number) {
    this.failures = new Allowance(MINUTE_MS, now);
  }

  hash(password: string): Promise<string> {
    return this.inTurn(() => hashPassword(password));
  }

  /** Whether the password is the one behind `stored`. After too many failures it rejects, even for the right one. */
  async check(attempt: { username: string; password: string; address: string }, stored?: string): Promise<boolean> {
    const { username, password, address } = attempt;
    const [network, most] = [networkOf(address), LIMITS.loginFailures];
    const counts: [name: string, most: number][] = [
      [`pair ${network} ${username}`, most],
      [`address ${network}`, WIDER * most],
      [`user ${username}`, WIDER * most],
    ];
    this.refuseIfSpent(counts);
    return this.inTurn(async () => {
      this.refuseIfSpent(counts);
      if (await isPassword(password, stored)) return true;
      for (const count of counts) this.failures.spend(...count);
      return false;
    });
  }

  private refuseIfSpent(counts: [name: string, most: number][]): void {
    const waitMs = Math.max(...counts.map((count) => this.failures.waitMs(...count)));
    if (waitMs === 0) return;
    const limit = `the limit of ${LIMITS.loginFailures} a minute (loginFailures)`;
    throw new TooManyRequests(`failed logins are past ${limit}: try again in ${Math.ceil(waitMs / 1000)} s`, waitMs);
  }

  private async inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.waiting >= LIMITS.waitingLogins) {
      const limit = `the limit of ${LIMITS.waitingLogins} (waitingLogins)`;
      throw new ShoalError('overloaded', `the passwords that wait to be checked are past ${limit}`);
    }
    this.waiting++;
    const result = this.last.then(work).finally(() => this.waiting--);
    this.last = result.catch(() => {});
    return result;
  }
}
