import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';
import { messageOf, ShoalError } from '@shoal/core';
import { connect, urlOf, type Connection } from '../client/connection.js';
import type { Identity } from '../client/identity.js';
import { asJson } from '../client/input.js';

export const MESSAGES_AT_ONCE = 64;

export interface Reply {
  status: number;
  /** Undefined unless it is JSON. */
  body: unknown;
}

/** Where a running server takes MCP. The SDK's own client uses fetch, which cannot be given certificates. */
export class McpEndpoint {
  readonly url: URL;
  private readonly credentials: Record<string, string | undefined>;
  private readonly agent: http.Agent;

  constructor(address: string, identity: Identity) {
    this.url = urlOf(address);
    const { apiKey, token } = identity;
    this.credentials = apiKey ? { 'x-api-key': apiKey } : token ? { authorization: `Bearer ${token}` } : {};
    this.agent = new (this.url.protocol === 'https:' ? https : http).Agent({
      ...identity.tls,
      maxSockets: MESSAGES_AT_ONCE,
    });
  }

  /** Asks the HTTP API where MCP is. Of several servers, it takes the first that has it. */
  static async of(connection: Connection): Promise<McpEndpoint> {
    const [first, ...others] = connection.url;
    return McpEndpoint.at(first, connection).catch((error: unknown) => {
      if (others.length === 0) throw error;
      return McpEndpoint.of({ ...connection, url: others });
    });
  }

  private static async at(server: string, connection: Connection): Promise<McpEndpoint> {
    const { protocols } = await connect({ ...connection, url: [server] }).describeConfig();
    const base = urlOf(server);
    if (!protocols.mcp.enabled) {
      throw new Error(`${base.origin} does not serve MCP: it is turned off (SHOAL_MCP_ENABLED), or its port was taken`);
    }
    const [own, api] = [protocols.mcp, protocols.http].map((each) => each.addr.replace(/:\d+$/, ''));
    // The name that reached the API is the one that its certificate has, and that works from here.
    const host = own === api || own === '0.0.0.0' || own === '[::]' ? base.hostname : own;
    return new McpEndpoint(`${base.protocol}//${host}:${protocols.mcp.addr.split(':').at(-1)}/mcp`, connection);
  }

  send(message: object, more: Record<string, string>, signal?: AbortSignal): Promise<Reply> {
    const { url, agent, credentials } = this;
    // With `Connection: close`, a server that refuses early would reset the socket, and its answer could be lost.
    const headers = { ...credentials, ...more, connection: 'keep-alive', 'content-type': 'application/json' };
    const options = { method: 'POST', headers, agent, signal };
    return new Promise<http.IncomingMessage>((resolve, reject) => {
      (url.protocol === 'https:' ? https : http)
        .request(url, options, resolve)
        .on('error', reject)
        .end(JSON.stringify(message));
    })
      .then(async (response) => ({ status: response.statusCode ?? 0, body: asJson(await text(response)) }))
      .catch((error: NodeJS.ErrnoException) => {
        const why =
          error.code === 'ECONNREFUSED'
            ? `no server is running at ${url.origin}: start one with \`shoal serve\`, or name another with --server or --url`
            : `the connection to ${url.origin} failed (${messageOf(error) || error.code})`;
        throw new ShoalError('unavailable', why, { cause: error });
      });
  }
}
