import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { Agent as HttpAgent, request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { finished, pipeline, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { LIMITS, ShoalError, messageOf, type LimitName } from '@shoal/core';
import { nonPublicKind, type NonPublicKind } from './address-kind.js';

export interface OutboundOptions {
  allowPrivate: boolean;
  /** The addresses of a host name. The system's resolver by default. */
  resolve?: (hostname: string) => Promise<string[]>;
  /** Lets a test count one of its loopback servers as public. */
  kindOf?: (address: string) => NonPublicKind | undefined;
}

export interface OutboundRequest {
  url: string;
  method?: string;
  /** A redirect to another origin gets none of them. */
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** For the whole exchange: look-ups, redirects and the reply's body. */
  timeoutMs: number;
  /** How many to follow. With none, the default, a redirect is a reply like any other. */
  redirects?: number;
  /** Bounds the body of a 2xx reply, once decompressed. Without it, as for other replies, the body is left unread. */
  bodyLimit?: LimitName;
  /** Keeps the connection for the next such request. One that crosses its closing is sent again, so may arrive twice. */
  keepAlive?: boolean;
  signal?: AbortSignal;
}

export interface OutboundReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Where the redirects led. */
  url: URL;
}

type Hop = Pick<OutboundRequest, 'method' | 'headers' | 'body' | 'keepAlive'> & { url: URL };

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** Idle connections end before the five seconds after which many servers close them. */
const POOL = { keepAlive: true, timeout: 4000, maxFreeSockets: 8 };
/** A body that nobody wants is read off within these, or else its connection is given up. */
const UNWANTED = { bytes: 64 * 1024, ms: 100 };

const DECOMPRESSORS = new Map<string, () => Transform>([
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

/**
 * Makes requests to URLs that callers chose, without letting them reach the server's own network. A name is resolved
 * once for each connection, and the socket is given the very addresses that were checked, so no second answer can
 * differ. The pools are this instance's own, so a kept connection has passed the same check.
 */
export class Outbound {
  private readonly allowPrivate: boolean;
  private readonly resolve: (hostname: string) => Promise<string[]>;
  private readonly kindOf: (address: string) => NonPublicKind | undefined;
  /** By name. The system's resolver has two threads and cannot be stopped, so a name that hangs must take only one. */
  private readonly resolving: Map<string, Promise<string[]>> = new Map();
  private readonly pools: Record<'plain' | 'secure', HttpAgent> = {
    plain: new HttpAgent(POOL),
    secure: new HttpsAgent(POOL),
  };

  constructor({ allowPrivate, resolve = resolveBySystem, kindOf = nonPublicKind }: OutboundOptions) {
    this.allowPrivate = allowPrivate;
    this.resolve = resolve;
    this.kindOf = kindOf;
  }

  /** Throws what can be told without the network, for a URL that is stored now and called later. */
  check(url: string): void {
    const host = hostOf(parseTarget(url));
    if (isIP(host)) this.checkAddress(host, host);
    else if (/(^|\.)localhost\.?$/.test(host)) this.checkAddress(host, '127.0.0.1');
  }

  /**
   * Resolves for any status. Rejects as `invalid` for a target that is refused, `tooLarge` for a body past its limit,
   * and `unavailable` for a failure that may pass.
   */
  async send(request: OutboundRequest): Promise<OutboundReply> {
    const { method, headers, body, timeoutMs, redirects = 0, bodyLimit, keepAlive } = request;
    let hop: Hop = { url: parseTarget(request.url), method, headers, body, keepAlive };
    const stop = new AbortController();
    const cancel = (): void => stop.abort(new Error('it was cancelled'));
    const timer = setTimeout(
      () => stop.abort(new DOMException(`it took more than ${timeoutMs / 1000} s`, 'TimeoutError')),
      timeoutMs,
    );
    if (request.signal?.aborted) cancel();
    request.signal?.addEventListener('abort', cancel);
    try {
      for (let followed = 0; ; followed++) {
        const response = await this.exchange(hop, stop.signal);
        const { statusCode: status = 0, headers } = response;
        try {
          if (redirects === 0 || !REDIRECTS.has(status) || headers.location === undefined) {
            const wanted = bodyLimit !== undefined && status >= 200 && status < 300;
            const body = wanted ? await readBody(response, bodyLimit) : Buffer.alloc(0);
            if (!wanted && hop.keepAlive) await readOff(response);
            return { status, headers, body, url: hop.url };
          }
        } finally {
          response.destroy();
        }
        if (followed === redirects) throw new ShoalError('invalid', `the URL redirects more than ${redirects} times`);
        hop = redirected(hop, status, headers.location);
      }
    } catch (error) {
      if (error instanceof ShoalError) throw error;
      const cause: unknown = stop.signal.aborted ? stop.signal.reason : error;
      const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause);
      throw new ShoalError('unavailable', `the request to ${hop.url.origin} failed: ${reason}`, { cause });
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener('abort', cancel);
    }
  }

  private exchange(hop: Hop, signal: AbortSignal): Promise<IncomingMessage> {
    const { url, method, headers, body, keepAlive = false } = hop;
    const isSecure = url.protocol === 'https:';
    const host = hostOf(url);
    // Node calls `lookup` for names only.
    if (isIP(host)) this.checkAddress(host, host);
    const lookup: LookupFunction = (hostname, { all }, done) => {
      this.checkedAddresses(hostname).then(
        (found) => (all ? done(null, found) : done(null, found[0].address, found[0].family)),
        (error: Error) => done(error, []),
      );
    };
    return new Promise((resolve, reject) => {
      const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
      const all = { 'user-agent': 'Shoal', 'accept-encoding': 'gzip, br', ...headers, ...length };
      const agent = keepAlive && this.pools[isSecure ? 'secure' : 'plain'];
      const request = (isSecure ? httpsRequest : httpRequest)(url, { method, headers: all, lookup, signal, agent });
      let isAnswered = false;
      request
        .on('response', (response) => {
          isAnswered = true;
          resolve(response);
        })
        .on('error', (error) => {
          const wasClosing = request.reusedSocket && !isAnswered && !signal.aborted;
          if (wasClosing) resolve(this.exchange({ ...hop, keepAlive: false }, signal));
          else reject(error);
        })
        .on('close', () => reject(new Error('the connection closed without a reply')))
        .end(body);
    });
  }

  private async checkedAddresses(hostname: string): Promise<LookupAddress[]> {
    const resolving =
      this.resolving.get(hostname) ?? this.resolve(hostname).finally(() => this.resolving.delete(hostname));
    this.resolving.set(hostname, resolving);
    const addresses = await resolving;
    if (addresses.length === 0) throw new Error(`${hostname} has no address`);
    for (const address of addresses) this.checkAddress(hostname, address);
    return addresses.map((address) => ({ address, family: isIP(address) }));
  }

  /** The message leaves out what a name resolved to, which would map the network for whoever asks. */
  private checkAddress(host: string, address: string): void {
    const kind = this.allowPrivate ? undefined : this.kindOf(address);
    if (kind === undefined) return;
    const what = `${host} ${host === address ? 'is' : 'has'} a ${kind} address`;
    throw new ShoalError('invalid', `${what}, which is refused unless SHOAL_ALLOW_PRIVATE_TARGETS is set`);
  }
}

async function resolveBySystem(hostname: string): Promise<string[]> {
  return (await lookup(hostname, { all: true })).map(({ address }) => address);
}

/** The URL parser also turns every other spelling of an address, such as `0x7f.1`, into the usual one. */
function parseTarget(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  const what = base ? 'a redirect must lead to' : 'url must be';
  throw new ShoalError('invalid', `${what} an http or https URL, not ${JSON.stringify(text.slice(0, 200))}`);
}

function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

function redirected(from: Hop, status: number, location: string): Hop {
  // Node reads a header's bytes as Latin-1, and servers write UTF-8 there.
  const url = parseTarget(Buffer.from(location, 'latin1').toString(), from.url);
  const headers = url.origin === from.url.origin ? from.headers : undefined;
  return status >= 307 ? { ...from, url, headers } : { url, headers };
}

/** Never rejects: the status has come, and stands whatever becomes of the body. */
function readOff(response: IncomingMessage): Promise<void> {
  const timer = setTimeout(() => response.destroy(), UNWANTED.ms);
  let bytes = 0;
  response.on('data', (chunk: Buffer) => (bytes += chunk.length) > UNWANTED.bytes && response.destroy());
  return new Promise((resolve) => finished(response, () => resolve(clearTimeout(timer))));
}

async function readBody(response: IncomingMessage, limit: LimitName): Promise<Buffer> {
  const tooLarge = (): ShoalError =>
    new ShoalError('tooLarge', `the URL's body is past the limit of ${LIMITS[limit]} bytes (${limit})`);
  if (Number(response.headers['content-length']) > LIMITS[limit]) throw tooLarge();
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of decompressed(response) as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) > LIMITS[limit]) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function decompressed(response: IncomingMessage): Readable {
  const encoding = response.headers['content-encoding']?.trim().toLowerCase() || 'identity';
  if (encoding === 'identity') return response;
  const create = DECOMPRESSORS.get(encoding);
  if (!create) throw new ShoalError('invalid', `the URL's Content-Encoding, ${encoding}, is not supported`);
  // A failure of either stream reaches whoever reads the last.
  return pipeline(response, create(), () => {});
}
