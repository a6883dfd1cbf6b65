import type { Catalog } from '@shoal/bus';
import { ShoalError, type Logger, type Settings } from '@shoal/core';
import { CatalogContact } from './catalog-contact.js';
import { readToken, signToken, unixNow, type Credential } from './credentials.js';
import { ensureAdministrator } from './first-admin.js';
import { Logins } from './logins.js';
import { Roster, type Member } from './roster.js';
import { Session, memberFor } from './session.js';

/** How often the catalog is asked whether anything was missed, and open calls are checked. */
const BEAT_MS = 250;
/** RFC 7518, section 3.2. */
const SECRET_BYTES = 32;

/** Turns credentials into callers, and ends their calls when those no longer hold. It exists while auth is on. */
export class Authenticator {
  readonly roster: Roster;
  readonly logins: Logins = new Logins();
  private readonly secret: string;
  private readonly tokenSeconds: number;
  private readonly contact: CatalogContact;
  private readonly watched: Map<Session, (reason: Error) => void> = new Map();
  private readonly beat: NodeJS.Timeout;

  private constructor(catalog: Catalog, roster: Roster, secret: string, settings: Settings) {
    this.roster = roster;
    this.secret = secret;
    this.tokenSeconds = Math.ceil(settings.authJwtExpiry);
    this.contact = new CatalogContact(() => catalog.sync(), 1000 * settings.authStaleAfter);
    this.beat = setInterval(() => void this.checkOpenCalls(), BEAT_MS).unref();
  }

  static async open(catalog: Catalog, settings: Settings, logger: Logger): Promise<Authenticator> {
    const secret = settings.authJwtSecret;
    if (secret === undefined) throw new ShoalError('invalid', 'SHOAL_AUTH_ENABLED needs SHOAL_AUTH_JWT_SECRET');
    if (Buffer.byteLength(secret) < SECRET_BYTES) {
      logger.warn(`SHOAL_AUTH_JWT_SECRET is shorter than ${SECRET_BYTES} bytes: \`openssl rand -hex 32\` makes one`);
    }
    const roster = new Roster(catalog.accounts);
    await ensureAdministrator(catalog.accounts, roster, settings);
    await catalog.sync();
    return new Authenticator(catalog, roster, secret, settings);
  }

  /** Rejects with 'unauthenticated', or with 'unavailable' when the accounts in memory are too old to go by. */
  async authenticate(credential: Credential): Promise<Session> {
    const proof = 'token' in credential ? readToken(credential.token, this.secret) : credential;
    if (!proof) throw new ShoalError('unauthenticated', 'invalid token');
    // A user or a key that another coordinator has just made works at once.
    if (!this.contact.isCurrent || typeof memberFor(this.roster, proof) === 'string') await this.contact.catchUp();
    this.contact.demandTrust();
    const member = memberFor(this.roster, proof);
    if (typeof member === 'string') throw new ShoalError('unauthenticated', member);
    return new Session(this.roster, proof, member);
  }

  /** Undefined for a wrong name and for a wrong password alike. */
  async checkPassword(attempt: { username: string; password: string; address: string }): Promise<Member | undefined> {
    await this.contact.catchUp();
    this.contact.demandTrust();
    const member = this.roster.member(attempt.username);
    return (await this.logins.check(attempt, member?.user.passwordHash)) ? member : undefined;
  }

  tokenFor({ name, stamp }: Member['user']): { token: string; expiresAt: number } {
    const iat = unixNow();
    const admin = this.roster.member(name)?.isAdministrator ?? false;
    const claims = { username: name, admin, iat, exp: iat + this.tokenSeconds, stamp };
    return { token: signToken(claims, this.secret), expiresAt: claims.exp };
  }

  /** Calls `end` once, if the session loses anything that it has used. The result stops the watch. */
  watch(session: Session, end: (reason: Error) => void): () => void {
    this.watched.set(session, end);
    return () => this.watched.delete(session);
  }

  close(): void {
    clearInterval(this.beat);
  }

  private async checkOpenCalls(): Promise<void> {
    void this.contact.ask();
    // After a pause of this process, the catalog gets its chance to answer before any call is ended.
    if (!this.contact.isCurrent) await this.contact.catchUp();
    for (const [session, end] of this.watched) {
      try {
        this.contact.demandTrust();
        session.recheck();
      } catch (reason) {
        this.watched.delete(session);
        end(reason as Error);
      }
    }
  }
}
