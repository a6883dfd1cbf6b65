import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { ErrorCode, isJSONRPCRequest, type JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';
import { LIMITS, messageOf } from '@shoal/core';
import type { Connection } from '../client/connection.js';
import { MESSAGES_AT_ONCE, McpEndpoint } from '../mcp/endpoint.js';
import { warn } from '../terminal.js';

interface Answer {
  result?: { protocolVersion?: unknown };
  error?: object;
}

/** Passes messages between standard input and output and a server, which does all the work and all the checking. */
class Bridge {
  private readonly endpoint: McpEndpoint;
  private readonly stdio: StdioServerTransport;
  private readonly headers: Record<string, string> = { accept: 'application/json, text/event-stream' };
  private readonly cancellable: Map<unknown, AbortController> = new Map();
  private readonly underWay: Set<Promise<void>> = new Set();

  constructor(endpoint: McpEndpoint) {
    this.endpoint = endpoint;
    this.stdio = new StdioServerTransport(process.stdin, process.stdout, { maxBufferSize: LIMITS.bodyBytes });
  }

  /** Resolves when the input has ended, and all of it is answered. */
  async run(): Promise<void> {
    let failure: Error | undefined;
    this.stdio.onmessage = (message) => this.take(message);
    this.stdio.onerror = (error) => {
      failure = error;
      const code = error instanceof SyntaxError ? ErrorCode.ParseError : ErrorCode.InvalidRequest;
      void this.stdio.send({
        jsonrpc: '2.0',
        error: { code, message: 'a line is not a JSON-RPC message, or is too long' },
      });
    };
    await new Promise((resolve, reject) => {
      process.stdin.once('end', resolve);
      // The transport closes by itself only at a line that it cannot hold.
      this.stdio.onclose = () => {
        process.stdin.destroy();
        reject(new Error(`cannot read a message: ${messageOf(failure)}`));
      };
      this.stdio.start().catch(reject);
    });
    await Promise.all(this.underWay);
  }

  private take(message: JSONRPCMessage): void {
    // The server keeps no sessions, and learns of a cancellation from the connection that closes.
    if ('method' in message && message.method === 'notifications/cancelled') {
      return this.cancellable.get(message.params?.requestId)?.abort();
    }
    const passing = this.pass(message).finally(() => {
      this.underWay.delete(passing);
      if (this.underWay.size < MESSAGES_AT_ONCE) process.stdin.resume();
    });
    if (this.underWay.add(passing).size >= MESSAGES_AT_ONCE) process.stdin.pause();
  }

  private async pass(message: JSONRPCMessage): Promise<void> {
    if (!isJSONRPCRequest(message)) {
      await this.endpoint.send(message, this.headers).catch((error: unknown) => warn(messageOf(error)));
      return;
    }
    const cancelled = new AbortController();
    this.cancellable.set(message.id, cancelled);
    const answer = await this.ask(message, cancelled.signal).catch((error: unknown): Answer => {
      return { error: { code: ErrorCode.InternalError, message: messageOf(error) } };
    });
    this.cancellable.delete(message.id);
    if (cancelled.signal.aborted) return;
    const version = message.method === 'initialize' && answer.result?.protocolVersion;
    if (typeof version === 'string') this.headers['mcp-protocol-version'] = version;
    // A refusal that came before the message was read has no id of its own.
    await this.stdio.send({ ...answer, jsonrpc: '2.0', id: message.id } as JSONRPCMessage);
  }

  private async ask(message: JSONRPCMessage, signal: AbortSignal): Promise<Answer> {
    const { status, body } = await this.endpoint.send(message, this.headers, signal);
    if (typeof body === 'object' && body !== null && 'jsonrpc' in body) return body as Answer;
    const { origin, pathname } = this.endpoint.url;
    throw new Error(`${origin}${pathname} answered ${status}, and not as MCP does: check --url`);
  }
}

export async function mcp(connection: Connection, url: string | undefined): Promise<void> {
  await new Bridge(url === undefined ? await McpEndpoint.of(connection) : new McpEndpoint(url, connection)).run();
}
