import { isIP } from 'node:net';
import { duration, oneOf, onOrOff, someText, type Parser, type Section, type Switch } from './setting.js';

const CLIENT_AUTH = ['require', 'request'] as const;

export interface AccessSettings {
  authEnabled: Switch;
  authJwtSecret: string | undefined;
  /** Seconds. */
  authJwtExpiry: number;
  authAdminUsername: string;
  authAdminPassword: string | undefined;
  /** Seconds. */
  authStaleAfter: number;
  tlsEnabled: Switch;
  tlsCert: string | undefined;
  tlsKey: string | undefined;
  tlsClientCa: string | undefined;
  /** Undefined: `require`, if there is a `tlsClientCa`. */
  tlsClientAuth: (typeof CLIENT_AUTH)[number] | undefined;
  /** As browsers write them, or `*`. */
  corsOrigin: string[] | undefined;
  /** In lower case. `*.example.com` stands for the names under it, and `*` for all. */
  allowedHosts: string[] | undefined;
  /** Addresses, and ranges such as `10.0.0.0/8`. */
  trustedProxies: string[] | undefined;
}

function listOf(expects: string, parseOne: (text: string) => string | undefined): Parser<string[]> {
  return {
    parse(value) {
      const entries = value.split(/[\s,]+/).flatMap((each) => (each === '' ? [] : [parseOne(each)]));
      return entries.length > 0 && entries.every((each) => each !== undefined) ? entries : undefined;
    },
    expects: `${expects}, with commas between`,
  };
}

function parseOrigin(text: string): string | undefined {
  if (text === '*') return text;
  if (!/^[a-z][a-z\d+.-]*:\/\/[^/?#@*]+\/?$/i.test(text) || !URL.canParse(text)) return undefined;
  const { protocol, host } = new URL(text);
  return `${protocol}//${host}`;
}

function parseHostName(text: string): string | undefined {
  if (isIP(text)) return text;
  return /^(\*|(\*\.)?[\w-]+(\.[\w-]+)*)\.?(:\d+)?$/.exec(text)?.[1].toLowerCase();
}

function parseRange(text: string): string | undefined {
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const family = isIP(address);
  return family !== 0 && +bits >= 1 && +bits <= (family === 4 ? 32 : 128) ? text : undefined;
}

export const ACCESS_SETTINGS: Section<AccessSettings> = {
  authEnabled: {
    variable: 'AUTH_ENABLED',
    description: 'whether a call needs a token or an API key',
    fallback: 'off',
    ...onOrOff,
  },
  authJwtSecret: {
    variable: 'AUTH_JWT_SECRET',
    description: 'signs tokens; the same on every coordinator',
    fallback: undefined,
    secret: true,
    ...someText,
  },
  authJwtExpiry: {
    variable: 'AUTH_JWT_EXPIRY',
    description: 'how long a token lasts',
    fallback: 24 * 60 * 60,
    ...duration,
  },
  authAdminUsername: {
    variable: 'AUTH_ADMIN_USERNAME',
    description: 'the first administrator',
    fallback: 'admin',
    ...someText,
  },
  authAdminPassword: {
    variable: 'AUTH_ADMIN_PASSWORD',
    description: "that user's password; a new value replaces the stored one",
    fallback: undefined,
    secret: true,
    ...someText,
  },
  authStaleAfter: {
    variable: 'AUTH_STALE_AFTER',
    description: 'how long a coordinator that cannot read the catalog goes on accepting credentials',
    fallback: 15,
    parse(value) {
      const seconds = duration.parse(value) ?? 0;
      return seconds >= 2 ? seconds : undefined;
    },
    expects: 'a duration of 2s or more',
  },
  tlsEnabled: { variable: 'TLS_ENABLED', description: 'whether the listeners use TLS', fallback: 'off', ...onOrOff },
  tlsCert: { variable: 'TLS_CERT', description: 'their certificate chain, in PEM', fallback: undefined, ...someText },
  tlsKey: { variable: 'TLS_KEY', description: "the file of that certificate's key", fallback: undefined, ...someText },
  tlsClientCa: {
    variable: 'TLS_CLIENT_CA',
    description: "the authority behind clients' certificates, in PEM",
    fallback: undefined,
    ...someText,
  },
  tlsClientAuth: {
    variable: 'TLS_CLIENT_AUTH',
    description: 'require: every client shows a certificate (the default); request: one that is shown must be valid',
    fallback: undefined,
    ...oneOf(CLIENT_AUTH),
  },
  corsOrigin: {
    variable: 'CORS_ORIGIN',
    description: 'the origins whose web pages may call the API',
    fallback: undefined,
    ...listOf('* or origins such as https://app.example.com', parseOrigin),
  },
  allowedHosts: {
    variable: 'ALLOWED_HOSTS',
    description: 'the only names that the server answers to, besides localhost and addresses',
    fallback: undefined,
    ...listOf('* or names such as search.example.com or *.example.com', parseHostName),
  },
  trustedProxies: {
    variable: 'TRUSTED_PROXIES',
    description: "the proxies whose X-Forwarded-For gives a caller's address",
    fallback: undefined,
    ...listOf('addresses or ranges such as 10.0.0.0/8', parseRange),
  },
};
