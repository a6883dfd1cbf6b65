import { ShoalError } from '@shoal/core';
import type { Target } from './rules.js';

/** Stands for a secret in a reply. Sent back in its place, it keeps the secret. */
export const HIDDEN = '***';
const SECRET_HEADER = /auth|token|key|secret|pass|cookie|signature|credential/i;
/** A URL's scheme and login. The parser takes any number of slashes between them, of either kind. */
const LOGIN = /^([^:]*:[/\\\t\n\r]*)([^/\\?#]*)@/;

export function withoutPassword(url: string): string {
  return url.replace(LOGIN, `$1${HIDDEN}@`);
}

export function showHeaders(headers: Target['headers']): Record<string, string> | undefined {
  return (
    headers && Object.fromEntries(headers.map(([name, value]) => [name, SECRET_HEADER.test(name) ? HIDDEN : value]))
  );
}

export function showSecret(secret: string | undefined): string | undefined {
  return secret && HIDDEN;
}

type Secrets = Pick<Target, 'headers' | 'secret'> & { url?: string; webhookUrl?: string };

/** For a rule that was read, changed and sent back. Throws where `***` has no earlier secret to stand for. */
export function withKeptSecrets<T extends Secrets>(given: T, old: Secrets): T {
  const oldHeaders = new Map(old.headers?.map(([name, value]) => [name.toLowerCase(), value]));
  return {
    ...given,
    url: withKeptLogin('url', given.url, old.url),
    webhookUrl: withKeptLogin('webhookUrl', given.webhookUrl, old.webhookUrl),
    secret: given.secret && kept('secret', given.secret, old.secret),
    headers: given.headers?.map(([name, value]) => [
      name,
      kept(`header ${JSON.stringify(name.slice(0, 100))}`, value, oldHeaders.get(name.toLowerCase())),
    ]),
  };
}

function withKeptLogin(field: string, url: string | undefined, before = ''): string | undefined {
  const oldLogin = LOGIN.exec(before)?.[2];
  return url?.replace(
    LOGIN,
    (_, scheme: string, login: string) => `${scheme}${kept(`${field}'s login`, login, oldLogin)}@`,
  );
}

function kept(what: string, given: string, before: string | undefined): string {
  if (given !== HIDDEN) return given;
  if (before !== undefined) return before;
  throw new ShoalError('invalid', `${what} is ${HIDDEN}, which only stands for a secret in a reply: send the secret`);
}
