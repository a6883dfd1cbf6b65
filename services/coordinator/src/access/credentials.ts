import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

/** Clients and secret scanners know keys by it. */
const KEY_PREFIX = 'mddb_live_';
/** The only header that is accepted, so a token cannot choose its algorithm. */
const TOKEN_HEADER = Buffer.from('{"alg":"HS256","typ":"JWT"}').toString('base64url');

export interface Claims {
  username: string;
  /** For clients to read. The server asks the catalog. */
  admin: boolean;
  iat: number;
  exp: number;
  /** The user's stamp. Whoever learns the secret still cannot make a token without it. */
  stamp: string;
}

export type Credential = { token: string } | { keyHash: string };

export function unixNow(): number {
  return Math.floor(Date.now() / 1000);
}

export function newStamp(): string {
  return randomBytes(16).toString('base64url');
}

export function newKey(): string {
  return KEY_PREFIX + randomBytes(24).toString('hex');
}

/** A key is 192 random bits, so a fast hash without salt is enough. */
export function hashKey(key: string): string {
  return createHash('sha256').update(key).digest('hex');
}

/** From the values of `Authorization` and `X-API-Key`. The first wins, unless it is a proxy's own login. */
export function readCredential(authorization: string | undefined, apiKey: string | undefined): Credential | undefined {
  const bearer = authorization && /^(?:bearer +)?(\S+)$/i.exec(authorization)?.[1];
  if (!bearer || bearer.toLowerCase() === 'bearer') return apiKey ? { keyHash: hashKey(apiKey) } : undefined;
  return bearer.startsWith(KEY_PREFIX) ? { keyHash: hashKey(bearer) } : { token: bearer };
}

function signatureOf(signed: string, secret: string): string {
  return createHmac('sha256', secret).update(signed).digest('base64url');
}

/** A JWT (RFC 7519), signed with HS256. */
export function signToken(claims: Claims, secret: string): string {
  const signed = `${TOKEN_HEADER}.${Buffer.from(JSON.stringify(claims)).toString('base64url')}`;
  return `${signed}.${signatureOf(signed, secret)}`;
}

/** Undefined unless it was signed with this secret. Its expiry is the caller's to check. */
export function readToken(token: string, secret: string): Claims | undefined {
  const [header, payload, signature, ...rest] = token.split('.', 4);
  if (header !== TOKEN_HEADER || signature === undefined || rest.length > 0) return undefined;
  const [given, expected] = [Buffer.from(signature), Buffer.from(signatureOf(`${header}.${payload}`, secret))];
  if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
  try {
    const claims = JSON.parse(Buffer.from(payload, 'base64url').toString()) as Claims;
    // Another program may sign its own tokens with the same secret.
    return typeof claims.stamp === 'string' && typeof claims.exp === 'number' ? claims : undefined;
  } catch {
    return undefined;
  }
}
