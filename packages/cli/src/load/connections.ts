import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { messageOf } from '@shoal/core';
import { urlOf } from '../client/connection.js';
import type { Identity } from '../client/identity.js';
import { asJson } from '../client/input.js';
import { ReplyReader, type Reply } from './reply-reader.js';
import type { Kind, Outcome } from './request.js';

const PATHS: Record<Kind, string> = {
  keyword: '/v1/fts',
  vector: '/v1/vector-search',
  hybrid: '/v1/hybrid-search',
  get: '/v1/get',
  write: '/v1/add',
};
/** Under the five seconds after which many servers close an idle connection. A request that crossed that would fail. */
const LONGEST_IDLE_MS = 4000;
const NO_HITS = Buffer.from('"results":[]');

interface Connection {
  socket: Socket;
  idleSince: number;
  awaited?: { reader: ReplyReader; done: (outcome: Outcome) => void };
}

function outcomeOf({ status, start }: Reply): Outcome {
  if (status === 200) return { foundNothing: start.includes(NO_HITS) };
  const { error } = Object(asJson(start.toString())) as { error?: unknown };
  // Of a proxy's page, or of a reply that was cut, the start is the message.
  const message = typeof error === 'string' ? error : start.toString().slice(0, 200);
  return { failure: { cause: `HTTP ${status}`, message } };
}

/**
 * Keep-alive connections to one coordinator, with one request at a time on each. They are bare sockets, since node:http
 * spends about as much on a request as a server does, and the tester has to outrun the server.
 */
export class Connections {
  /** Without any password that the address held. */
  readonly url: string;
  private readonly base: URL;
  private readonly prefix: string;
  private readonly headers: string;
  private readonly secureContext: SecureContext | undefined;
  /** The most recently used is last. */
  private idle: Connection[] = [];

  constructor(address: string, { apiKey, token, tls }: Identity) {
    const base = urlOf(address);
    this.base = base;
    this.prefix = base.pathname.replace(/\/$/, '');
    this.url = base.origin + this.prefix;
    const headers = { ...(apiKey && { 'x-api-key': apiKey }), ...(token && { authorization: `Bearer ${token}` }) };
    const all = { host: base.host, 'user-agent': 'shoal-load', 'content-type': 'application/json', ...headers };
    this.headers = Object.entries(all).reduce((text, [name, value]) => `${text}${name}: ${value}\r\n`, '');
    this.secureContext = base.protocol === 'https:' ? createSecureContext(tls) : undefined;
  }

  /** Keeps the contract of `Send`. */
  send(kind: Kind, body: string, done: (outcome: Outcome) => void): () => void {
    const connection = this.takeIdle() ?? this.open();
    connection.awaited = { reader: new ReplyReader(), done };
    const head = `POST ${this.prefix}${PATHS[kind]} HTTP/1.1\r\n${this.headers}`;
    connection.socket.write(`${head}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
    return () => {
      connection.awaited = undefined;
      connection.socket.destroy();
    };
  }

  /** For when no request is in flight. */
  close(): void {
    for (const { socket } of this.idle.splice(0)) socket.destroy();
  }

  private takeIdle(): Connection | undefined {
    for (let connection; (connection = this.idle.pop()); connection.socket.destroy()) {
      if (connection.socket.writable && performance.now() - connection.idleSince < LONGEST_IDLE_MS) return connection;
    }
    return undefined;
  }

  private open(): Connection {
    const { secureContext } = this;
    const host = this.base.hostname.replace(/^\[|\]$/g, '');
    const port = Number(this.base.port || (secureContext ? 443 : 80));
    const socket = secureContext
      ? connectTls({ host, port, secureContext, servername: isIP(host) ? undefined : host })
      : connect({ host, port });
    const connection: Connection = { socket, idleSince: 0 };
    const fail = (cause: string, message: string): void =>
      this.settle(connection, { failure: { cause, message } }, false);
    socket.setNoDelay(true);
    socket.on('data', (piece: Buffer) => {
      if (!connection.awaited) return void socket.destroy();
      let reply: Reply | undefined;
      try {
        reply = connection.awaited.reader.push(piece);
      } catch (error) {
        return fail('bad reply', messageOf(error));
      }
      if (reply) this.settle(connection, outcomeOf(reply), reply.reusable);
    });
    socket.on('error', ({ code = 'connection failed', message }: NodeJS.ErrnoException) => fail(code, message || code));
    socket.on('close', () => {
      this.idle = this.idle.filter((other) => other !== connection);
      const reply = connection.awaited?.reader.close();
      if (reply) this.settle(connection, outcomeOf(reply), false);
      else fail('connection closed', 'the connection closed before the reply was whole');
    });
    return connection;
  }

  private settle(connection: Connection, outcome: Outcome, reusable: boolean): void {
    const { awaited } = connection;
    connection.awaited = undefined;
    connection.idleSince = performance.now();
    if (reusable) this.idle.push(connection);
    else connection.socket.destroy();
    awaited?.done(outcome);
  }
}
