import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { checkServerIdentity, type ConnectionOptions, createSecureContext } from 'node:tls';
import { messageOf, type NatsAddress, ShoalError } from '@shoal/core';
import type { Given } from '../given-settings.js';

// No message here quotes a URL or a file's text, since any part of a malformed one may be a secret.

type Login = Pick<NatsAddress, 'user' | 'password' | 'token'>;

interface NatsUrl {
  host: string;
  server: string;
  secure: boolean;
  login: Login | undefined;
}

const DEFAULT_PORT = 4222;

function invalid(message: string): ShoalError {
  return new ShoalError('invalid', message);
}

/** Whatever can be found wrong without a server is refused here. */
export function readNatsAddress(given: Given): NatsAddress {
  const list = given.settings.nats;
  if (list === undefined) throw invalid('name the NATS servers with --nats or SHOAL_NATS, as nats://HOST:4222');
  const source = given.source('nats');
  const urls = list.split(',').map((text, index) => parseUrl(text.trim(), `URL ${index + 1} of ${source}`));
  const [{ login, secure }] = urls;
  if (urls.some((url) => url.login && JSON.stringify(url.login) !== JSON.stringify(login))) {
    throw invalid(`${source} takes one login for all servers, in its first URL; write a comma in a password as %2C`);
  }
  if (urls.some((url) => url.secure !== secure)) throw invalid(`${source} must not mix nats:// and tls://`);
  const files = readTls(given, secure);
  const tls = files && { ...files, ...identityCheck(urls.map(({ host }) => host)) };
  return { servers: urls.map(({ server }) => server), ...readLogin(given, login), tls };
}

function parseUrl(text: string, subject: string): NatsUrl {
  try {
    const url = new URL(text.includes('://') ? text : `nats://${text}`);
    const { protocol, hostname, port, pathname, search, hash } = url;
    if (/^(nats|tls):$/.test(protocol) && hostname && /^\/?$/.test(pathname + search + hash)) {
      const [user, password] = [url.username, url.password].map(decodeURIComponent);
      const login = password ? { user, password } : user ? { token: user } : undefined;
      const host = hostname.replace(/^\[|\]$/g, '');
      return { host, server: `${hostname}:${port || DEFAULT_PORT}`, secure: protocol === 'tls:', login };
    }
  } catch {
    // The error would carry the URL.
  }
  throw invalid(
    `${subject} must look like nats://HOST:PORT or tls://HOST:PORT, with any USER:PASSWORD@ or TOKEN@ percent-encoded`,
  );
}

function readLogin(given: Given, inUrl: Login | undefined): Login & Pick<NatsAddress, 'credentials'> {
  const [user, password] = [given.settings.natsUser, given.settings.natsPassword];
  if ((user === undefined) !== (password === undefined)) {
    throw invalid('SHOAL_NATS_USER and SHOAL_NATS_PASSWORD go together: set both');
  }
  const credentials = readText(given, 'natsCreds');
  const ways = [inUrl && given.source('nats'), user && 'SHOAL_NATS_USER', credentials && given.source('natsCreds')];
  const used = ways.filter(Boolean);
  if (used.length > 1) throw invalid(`${used.join(' and ')} each give a login for NATS: keep one`);
  if (credentials !== undefined && !/NATS USER JWT[^]*USER NKEY SEED/.test(credentials)) {
    throw invalid(`${given.source('natsCreds')} must be a .creds file, with a user's JWT and seed`);
  }
  return inUrl ?? { user, password, credentials };
}

/** Any of the three files asks for TLS, as tls:// does. */
function readTls(given: Given, secure: boolean): NatsAddress['tls'] {
  const [ca, cert, key] = (['natsCa', 'natsCert', 'natsKey'] as const).map((name) => readText(given, name));
  if ((cert === undefined) !== (key === undefined)) throw invalid('--nats-cert and --nats-key go together: give both');
  const check = (problem: string, load: () => unknown): void => {
    try {
      load();
    } catch (error) {
      throw invalid(`${problem} (${(error as { reason?: string }).reason ?? messageOf(error)})`);
    }
  };
  if (ca !== undefined) check(`${given.source('natsCa')} is no certificate in PEM`, () => new X509Certificate(ca));
  if (cert !== undefined) {
    const pair = `${given.source('natsCert')} and ${given.source('natsKey')}`;
    check(`${pair} are not a certificate and its key in PEM`, () => createSecureContext({ cert, key }));
  }
  if (!secure && ca === undefined && cert === undefined) return undefined;
  return { caFile: given.settings.natsCa, certFile: given.settings.natsCert, keyFile: given.settings.natsKey };
}

/**
 * The NATS client hands these options to node:tls, but no name for a server that it dials by address, and Node then
 * expects a certificate for "localhost". Such a server must instead show one for a host that the user has named.
 */
function identityCheck(hosts: string[]): ConnectionOptions {
  return {
    checkServerIdentity(name, certificate) {
      const errors = (name === 'localhost' ? hosts : [name]).map((host) => checkServerIdentity(host, certificate));
      return errors.includes(undefined) ? undefined : errors[0];
    },
  };
}

function readText(given: Given, name: 'natsCreds' | 'natsCa' | 'natsCert' | 'natsKey'): string | undefined {
  const path = given.settings[name];
  try {
    return path && readFileSync(path, 'utf8');
  } catch (error) {
    // The "path" may be a key that was put where its file's name belongs.
    throw invalid(`the file that ${given.source(name)} names cannot be read (${(error as { code?: string }).code})`);
  }
}
