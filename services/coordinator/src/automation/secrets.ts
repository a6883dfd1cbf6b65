import type { Target } from './rules.js';

/** Stands for a secret in a reply. Sent back in its place, it keeps the secret. */
const HIDDEN = '***';
const SECRET_HEADER = /auth|token|key|secret|pass|cookie|signature|credential/i;

export function withoutPassword(url: string): string {
  return url.replace(/^([^/]*\/\/)[^/?#]*@/, `$1${HIDDEN}@`);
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

/** For a rule that was read, changed and sent back. */
export function withKeptSecrets<T extends Secrets>(given: T, old: Secrets): T {
  const oldHeaders = new Map(old.headers);
  const keptUrl = (url?: string, before?: string): string | undefined =>
    before && url === withoutPassword(before) ? before : url;
  return {
    ...given,
    url: keptUrl(given.url, old.url),
    webhookUrl: keptUrl(given.webhookUrl, old.webhookUrl),
    secret: given.secret === HIDDEN ? old.secret : given.secret,
    headers: given.headers?.map(([name, value]) => [name, value === HIDDEN ? (oldHeaders.get(name) ?? value) : value]),
  };
}
