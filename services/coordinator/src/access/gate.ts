import type { Catalog } from '@shoal/bus';
import { LIMITS, ShoalError, type Logger, type Settings } from '@shoal/core';
import { EVERY_COLLECTION, UNRESTRICTED, demand, refusalOf } from '../operations/access-rules.js';
import type { AccessRule, Caller } from '../operations/access-rules.js';
import { Allowance, TooManyRequests, networkOf } from './allowance.js';
import { Authenticator } from './authenticator.js';
import { readCredential } from './credentials.js';
import { Session } from './session.js';

/** What a protocol knows of a call before it has read its input. */
export interface Arrival {
  address: string;
  /** The value of `Authorization`. */
  authorization: string | undefined;
  /** The value of `X-API-Key`. */
  apiKey: string | undefined;
}

/** Where every protocol learns who is calling, and where calls are counted against the rate limit. */
export class Gate {
  /** Undefined while authentication is off. */
  readonly authenticator: Authenticator | undefined;
  private readonly requests: Allowance = new Allowance(1000);

  private constructor(authenticator: Authenticator | undefined) {
    this.authenticator = authenticator;
  }

  static async open(catalog: Catalog, settings: Settings, logger: Logger): Promise<Gate> {
    if (settings.authEnabled === 'on') return new Gate(await Authenticator.open(catalog, settings, logger));
    if (catalog.accounts.all().users.length > 0) {
      logger.warn('the cluster has users, but authentication is off here, so this coordinator lets anyone do anything');
    }
    return new Gate(undefined);
  }

  /** The caller to give the operation. It rejects a call that no input could make pass `access`. */
  async identify(arrival: Arrival, access: AccessRule): Promise<Caller | undefined> {
    const { authenticator } = this;
    const isPublic = access.needs === 'nothing';
    // Probes and logins are counted apart, so that a busy client does not starve those from its address.
    const stranger = `${isPublic ? 'public' : 'address'} ${networkOf(arrival.address)}`;
    if (!authenticator) {
      this.count(stranger);
      return UNRESTRICTED;
    }

    let session: Session;
    try {
      const credential = readCredential(arrival.authorization, arrival.apiKey);
      if (!credential) throw new ShoalError('unauthenticated', 'missing authentication');
      session = await authenticator.authenticate(credential);
    } catch (error) {
      this.count(stranger);
      // A client that logs in again may still be sending its expired token.
      if (isPublic) return undefined;
      throw error;
    }
    this.count(isPublic ? stranger : `user ${session.name}`);
    const { needs, field, collection } = access;
    if (needs === 'nothing' || needs === 'login') return session;
    if ((field ?? collection) === undefined) demand(session, needs, EVERY_COLLECTION);
    else if (!authenticator.roster.member(session.name)?.maySomewhere(needs)) throw refusalOf(needs);
    return session;
  }

  /** For after a wait that the caller controls, such as for its input. Throws if its credential has ended meanwhile. */
  confirm(caller: Caller | undefined): void {
    if (caller instanceof Session) caller.recheck();
  }

  /**
   * For a call that may run on, such as a stream or an upload. Calls `end` with the refusal, within a second of the
   * caller losing its credential or a right that the call has used. The result must be called when the call is over.
   */
  watch(caller: Caller | undefined, end: (reason: Error) => void): () => void {
    return caller instanceof Session && this.authenticator ? this.authenticator.watch(caller, end) : () => {};
  }

  close(): void {
    this.authenticator?.close();
  }

  private count(name: string): void {
    const most = LIMITS.requestsPerSecond;
    const waitMs = this.requests.waitMs(name, most);
    if (waitMs === 0) return this.requests.spend(name, most);
    throw new TooManyRequests(`requests are past the limit of ${most} a second (requestsPerSecond)`, waitMs);
  }
}
