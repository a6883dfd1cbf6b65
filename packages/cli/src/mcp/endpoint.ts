import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';
import { messageOf, ShoalError } from '@shoal/core';
import type { Identity } from '../client/identity.js';

export const MESSAGES_AT_ONCE = 64;

export interface Reply {
  status: number;
  /** Undefined unless it is JSON. */
  body: unknown;
}

interface Config {
  error?: string;
  protocols?: Record<string, { enabled: boolean; addr: string } | undefined>;
}

function urlOf(address: string): URL {
  const url = /^[a-z][a-z\d+.-]*:\/\//i.test(address) ? address : `http://${address}`;
  if (/^https?:/i.test(url) && URL.canParse(url)) return new URL(url);
  throw new ShoalError('invalid', `the server must be an http or https URL, not ${JSON.stringify(address)}`);
}

function parseJson(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch {
    return undefined;
  }
}

/** Where a running server takes MCP. The SDK's own client uses fetch, which cannot be given certificates. */
export class McpEndpoint {
  readonly url: URL;
  private readonly identity: Identity;
  private readonly agent: http.Agent;

  constructor(address: string, identity: Identity) {
    this.url = urlOf(address);
    this.identity = identity;
    this.agent = new (this.url.protocol === 'https:' ? https : http).Agent({
      ...identity.tls,
      maxSockets: MESSAGES_AT_ONCE,
    });
  }

  /** Asks a server's HTTP API where its MCP is. */
  static async of(server: string, identity: Identity): Promise<McpEndpoint> {
    const base = urlOf(server);
    const asked = new McpEndpoint(`${base.origin}${base.pathname.replace(/\/$/, '')}/v1/config`, identity);
    const { status, body } = await asked.send(undefined);
    const { error, protocols } = (body ?? {}) as Config;
    if (status === 401) throw new Error(`${error}: give --api-key, or set SHOAL_API_KEY`);
    if (!protocols)
      throw new Error(error ?? `${base.origin} answered ${status}, and not as Shoal does: check --server`);
    if (!protocols.mcp?.enabled) {
      throw new Error(`${base.origin} does not serve MCP: it is turned off (SHOAL_MCP_ENABLED), or its port was taken`);
    }
    const [own, api] = [protocols.mcp, protocols.http].map((each) => each?.addr.replace(/:\d+$/, ''));
    // The name that reached the API is the one that its certificate has, and that works from here.
    const host = own === api || own === '0.0.0.0' || own === '[::]' ? base.hostname : own;
    return new McpEndpoint(`${base.protocol}//${host}:${protocols.mcp.addr.split(':').at(-1)}/mcp`, identity);
  }

  /** Without a message it is a GET. */
  send(message: object | undefined, more: Record<string, string> = {}, signal?: AbortSignal): Promise<Reply> {
    const { url, agent, identity } = this;
    // With `Connection: close`, a server that refuses early would reset the socket, and its answer could be lost.
    const headers = { ...identity.headers, ...more, connection: 'keep-alive', 'content-type': 'application/json' };
    const options = { method: message ? 'POST' : 'GET', headers, agent, signal };
    return new Promise<http.IncomingMessage>((resolve, reject) => {
      (url.protocol === 'https:' ? https : http)
        .request(url, options, resolve)
        .on('error', reject)
        .end(JSON.stringify(message));
    })
      .then(async (response) => ({ status: response.statusCode ?? 0, body: parseJson(await text(response)) }))
      .catch((error: NodeJS.ErrnoException) => {
        const why =
          error.code === 'ECONNREFUSED'
            ? `no server is running at ${url.origin}: start one with \`shoal serve\`, or name another with --server or --url`
            : `the connection to ${url.origin} failed (${messageOf(error) || error.code})`;
        throw new ShoalError('unavailable', why, { cause: error });
      });
  }
}
