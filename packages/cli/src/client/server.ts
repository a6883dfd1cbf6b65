import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { Readable } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import { messageOf, ShoalError } from '@shoal/core';
import type { Identity } from './identity.js';

export interface Upload {
  stream: Readable;
  type: string;
}

/** A running server. It uses node:http, since fetch gives up on a reply that takes five minutes. */
export class Server {
  private readonly base: URL;
  private readonly identity: Identity;

  constructor(address: string, identity: Identity = { headers: {}, tls: {} }) {
    this.identity = identity;
    const url = /^[a-z][a-z\d+.-]*:\/\//i.test(address) ? address : `http://${address}`;
    if (!/^https?:/i.test(url) || !URL.canParse(url)) {
      throw new ShoalError('invalid', `the server must be an http or https URL, not ${JSON.stringify(address)}`);
    }
    this.base = new URL(url.endsWith('/') ? url : `${url}/`);
  }

  get<Reply>(path: string): Promise<Reply> {
    return this.send('GET', path);
  }

  post<Reply>(path: string, body: unknown): Promise<Reply> {
    return this.send('POST', path, asJson(body));
  }

  put<Reply>(path: string, body: unknown): Promise<Reply> {
    return this.send('PUT', path, asJson(body));
  }

  delete<Reply>(path: string): Promise<Reply> {
    return this.send('DELETE', path);
  }

  /** The server may answer before the upload ends, and the rest is then left unsent. */
  upload<Reply>(path: string, body: Upload): Promise<Reply> {
    return this.send('POST', path, body);
  }

  private async send<Reply>(method: string, path: string, body?: Upload): Promise<Reply> {
    const { status, text } = await this.exchange(method, new URL(path, this.base), body);
    const reply = parseObject(text);
    if (reply && status >= 200 && status < 300) return reply as Reply;
    if (status === 401 && reply?.error === 'missing authentication') {
      throw new Error('missing authentication: give --api-key, or --token from `shoal login`');
    }
    const foreign = `${this.base.origin} answered ${status}, and not as Shoal does: check --server`;
    const message = typeof reply?.error === 'string' ? reply.error : foreign;
    // 502 and 504 are a proxy's words for the same.
    throw status >= 502 && status <= 504 ? new ShoalError('unavailable', message) : new Error(message);
  }

  private exchange(method: string, url: URL, body?: Upload): Promise<{ status: number; text: string }> {
    // With `Connection: close`, a server that answers early would reset the socket, and its answer could be lost.
    const headers = { ...this.identity.headers, connection: 'keep-alive', ...(body && { 'content-type': body.type }) };
    const options = { ...this.identity.tls, method, headers, agent: false };
    const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, options);
    return new Promise<{ status: number; text: string }>((resolve, reject) => {
      const fail = (error: unknown): void => reject(this.explain(error));
      request.on('error', fail);
      request.on('socket', (socket) =>
        socket.once('connect', () => {
          // A long import is silent, and firewalls forget silent connections.
          socket.setKeepAlive(true, 30_000);
          // Reading starts only now, so no progress is shown for a server that is not there.
          if (body) body.stream.on('error', reject).pipe(request);
          else request.end();
        }),
      );
      request.on('response', (response) => {
        body?.stream.unpipe(request);
        readText(response).then((text) => resolve({ status: response.statusCode ?? 0, text }), fail);
      });
    }).finally(() => {
      request.destroy();
      body?.stream.destroy();
    });
  }

  private explain(error: unknown): Error {
    const { code = '' } = error as NodeJS.ErrnoException;
    const hint = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code)
      ? ': name its authority in SHOAL_SERVER_CA'
      : '';
    const message =
      code === 'ECONNREFUSED'
        ? `no server is running at ${this.base.origin}: start one with \`shoal serve\` (\`npm start\` in a clone), or name another with --server`
        : `the connection to ${this.base.origin} failed (${messageOf(error) || code})${hint}`;
    return new ShoalError('unavailable', message, { cause: error });
  }
}

function asJson(body: unknown): Upload {
  return { stream: Readable.from([JSON.stringify(body)]), type: 'application/json' };
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return value && typeof value === 'object' ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}
