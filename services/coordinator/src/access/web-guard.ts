import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { ShoalError, type Settings } from '@shoal/core';

/** What the guard reads of a request. Node's IncomingMessage is one. */
export interface WebRequest {
  method?: string;
  headers: IncomingHttpHeaders;
  socket: { localPort?: number };
}

type WebSettings = Pick<Settings, 'host' | 'corsOrigin' | 'allowedHosts' | 'authEnabled' | 'tlsEnabled'>;

const FORWARDING = ['forwarded', 'via', 'x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto', 'x-real-ip'];

/** These keep a page that may not read a reply from loading it as a script or an image. */
const ALWAYS = { 'x-content-type-options': 'nosniff', 'cross-origin-resource-policy': 'same-origin', vary: 'Origin' };

function originOf(url: string | undefined): string | undefined {
  if (url === undefined || !URL.canParse(url)) return undefined;
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

/** Some programs call themselves Mozilla, and some send a language, but only browsers do both. */
function isBrowser(headers: IncomingHttpHeaders): boolean {
  if (headers.origin !== undefined || headers['sec-fetch-site'] !== undefined) return true;
  return headers['accept-language'] !== undefined && (headers['user-agent']?.startsWith('Mozilla/') ?? false);
}

function refusal(message: string): ShoalError {
  return new ShoalError('forbidden', message);
}

/** Keeps web pages of other origins away from a listener. docs/security.md has the rules and their reasons. */
export class WebGuard {
  private readonly origins: Set<string>;
  private readonly names: string[];
  private readonly onlyListedNames: boolean;
  /** A page under a borrowed name has no credentials, and no certificate for that name. */
  private readonly rebindingIsHarmless: boolean;
  private readonly isLocal: boolean;

  constructor({ host, corsOrigin = [], allowedHosts, authEnabled, tlsEnabled }: WebSettings) {
    this.origins = new Set(corsOrigin);
    const own = ['localhost', '*.localhost', host.toLowerCase(), hostname().toLowerCase()];
    const ofOrigins = corsOrigin.flatMap((origin) => (origin === '*' ? [] : new URL(origin).hostname));
    this.names = [...own, ...(allowedHosts ?? ofOrigins)];
    this.onlyListedNames = allowedHosts !== undefined;
    this.rebindingIsHarmless = authEnabled === 'on' || tlsEnabled === 'on';
    this.isLocal = /^(localhost$|::1$|127\.)/i.test(host);
  }

  /**
   * Throws 'forbidden', or returns the headers that the reply needs. A request is `public` if it shows nothing and
   * changes nothing, `reads` if only its reply matters, and otherwise `acts`.
   */
  check(request: WebRequest, effect: 'public' | 'reads' | 'acts'): Record<string, string> {
    const { headers, method } = request;
    this.checkHost(request);
    const { origin } = headers;
    if (origin === undefined) {
      if (effect !== 'public' && isBrowser(headers)) this.checkWithoutOrigin(headers, effect);
      return ALWAYS;
    }
    if (headers['sec-fetch-site'] !== 'same-origin' && !this.allows(origin, headers)) {
      throw refusal(`pages of ${origin.slice(0, 200)} may not call this server: allow them in SHOAL_CORS_ORIGIN`);
    }
    const granted = { ...ALWAYS, 'access-control-allow-origin': this.origins.has('*') ? '*' : origin };
    // No cookie is ever accepted, so the wildcard holds.
    if (method !== 'OPTIONS') return { ...granted, 'access-control-expose-headers': '*, X-Total-Count, X-Request-Id' };
    return {
      ...granted,
      'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE, OPTIONS',
      'access-control-allow-headers':
        headers['access-control-request-headers'] ?? 'Content-Type, Authorization, X-API-Key',
      'access-control-max-age': '86400',
    };
  }

  /** The scheme is not compared, since a proxy may have ended TLS. */
  private allows(origin: string, { host }: IncomingHttpHeaders): boolean {
    return this.origins.has('*') || this.origins.has(origin) || origin.split('://')[1] === host?.toLowerCase();
  }

  /** An image, a link or a form sends a GET without Origin, and many routes act on a GET. */
  private checkWithoutOrigin(headers: IncomingHttpHeaders, effect: 'reads' | 'acts'): void {
    const site = headers['sec-fetch-site'];
    if (site === 'same-origin' || site === 'none' || this.origins.has('*')) return;
    // Another origin's page can set these only after a preflight.
    if (headers['x-api-key'] !== undefined || /^bearer /i.test(headers.authorization ?? '')) return;
    const page = originOf(headers.referer);
    // Over plain HTTP, beyond loopback, a typed address looks just like a page that hides where it is.
    if (page === undefined ? site === undefined && effect === 'reads' : this.allows(page, headers)) return;
    throw refusal('a page of another origin may have sent this request: allow that origin in SHOAL_CORS_ORIGIN');
  }

  /** A page whose own name has been pointed at this machine counts as the same origin. Only its Host gives it away. */
  private checkHost({ headers, socket }: WebRequest): void {
    if (!headers.host || (this.rebindingIsHarmless && !this.onlyListedNames)) return;
    const [, name = '', port = '80'] = /^\[?(.*?)\]?\.?(?::(\d+))?$/.exec(headers.host.toLowerCase()) ?? [];
    if (isIP(name) !== 0 || this.answersTo(name)) return;
    if (!this.onlyListedNames && !isBrowser(headers)) {
      // A page can forge a proxy's headers, but not the port that it has connected to.
      const isProxied = Number(port) !== socket.localPort && FORWARDING.some((header) => header in headers);
      if (!this.isLocal || isProxied) return;
    }
    throw refusal(`this server does not answer to the name ${name.slice(0, 200)}: add it to SHOAL_ALLOWED_HOSTS`);
  }

  private answersTo(name: string): boolean {
    return this.names.some((known) => (known.startsWith('*') ? name.endsWith(known.slice(1)) : name === known));
  }
}
