import { Server as TlsServer } from 'node:tls';
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import { ErrorCode } from '@modelcontextprotocol/sdk/types.js';
import { ERROR_STATUS, ShoalError, requestIdFrom } from '@shoal/core';
import Fastify, { type FastifyReply, type FastifyRequest } from 'fastify';
import { TooManyRequests } from '../access/allowance.js';
import { readListenerTls, tendTls } from '../access/listener-tls.js';
import { WebGuard } from '../access/web-guard.js';
import { JsonBodies } from '../http/json-body.js';
import { countRefusal, type Invocation } from '../listeners/binding.js';
import { Departure } from '../listeners/escort.js';
import { overFastify, type ProtocolServer } from '../listeners/protocol-server.js';
import type { Call, Context } from '../operations/operation.js';
import { isObject } from '../operations/parse-input.js';
import { ANY_MESSAGE, failureOf, serverFor } from './methods.js';
import { TOOLS } from './tools/index.js';

const PATH = '/mcp';
/** The JSON-RPC code of a refusal, by its HTTP status, as in MDDB. */
const RPC_CODES = new Map([
  [400, ErrorCode.ParseError],
  [401, -32001],
  [403, -32001],
  [429, -32429],
]);

function callOf({ id, ip, headers }: FastifyRequest, { settings }: Context): Call {
  const idempotencyKey = String(headers['idempotency-key'] ?? '') || undefined;
  return { caller: undefined, protocol: 'mcp', address: ip, mode: settings.mcpMode, requestId: id, idempotencyKey };
}

/** The reply is always JSON, so a client need not say that it takes a stream as well, as the SDK would demand. */
async function exchange(
  message: unknown,
  { headers }: FastifyRequest,
  invocation: Invocation,
  departure: Departure,
): Promise<Response> {
  if (!isObject(message)) {
    const error = {
      code: ErrorCode.InvalidRequest,
      message: 'send one JSON-RPC message, as an object, in each request',
    };
    return Response.json({ jsonrpc: '2.0', id: null, error }, { status: 400 });
  }
  const sent = new Headers({ accept: 'application/json, text/event-stream', 'content-type': 'application/json' });
  const version = headers['mcp-protocol-version']?.toString();
  if (version) sent.set('mcp-protocol-version', version);
  const server = serverFor(invocation, departure);
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await server.connect(transport);
  const request = new Request(`http://localhost${PATH}`, { method: 'POST', headers: sent });
  return transport.handleRequest(request, { parsedBody: message }).finally(() => server.close());
}

/** MCP's streamable HTTP, without sessions. It lets in the same callers and pages as the HTTP API does. */
export async function createMcpServer(context: Context): Promise<ProtocolServer> {
  const { settings, gate, logger, telemetry } = context;
  const web = new WebGuard({ ...settings, host: settings.mcpHost ?? settings.host });
  const bodies = new JsonBodies();
  const underWay = new Set<Promise<void>>();
  let closing = false;

  const refuse = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    // Fastify's own refusals, such as of a malformed URL, come with their status.
    const { statusCode = 500, message } = error as Error & { statusCode?: number };
    const status =
      statusCode < 500 ? statusCode : ERROR_STATUS[failureOf(error, { context, call: callOf(request, context) }).code];
    if (status === 401) reply.header('WWW-Authenticate', 'Bearer');
    if (status === 429 || status === 503)
      reply.header('Retry-After', error instanceof TooManyRequests ? error.retryAfterSeconds : 1);
    void reply
      .code(status)
      .send({ jsonrpc: '2.0', id: null, error: { code: RPC_CODES.get(status) ?? -32000, message } });
  };

  const enter = async ({ raw, headers, ip: address }: FastifyRequest, reply: FastifyReply): Promise<Call['caller']> => {
    reply.headers(web.check(raw, 'acts'));
    if (closing) throw new ShoalError('unavailable', 'the server is stopping');
    const arrival = { address, authorization: headers.authorization, apiKey: headers['x-api-key']?.toString() };
    return gate.identify(arrival, ANY_MESSAGE);
  };

  const answer = async (request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> => {
    const departure = new Departure();
    const ended = new Promise<void>((resolve) => {
      reply.raw.once('close', () => {
        if (!reply.raw.writableEnded) departure.leave();
        underWay.delete(ended);
        resolve();
      });
    });
    underWay.add(ended);
    const call = { ...callOf(request, context), onGone: departure.onGone };
    call.caller = await enter(request, reply).catch((error: unknown) =>
      countRefusal({ context, call }, ANY_MESSAGE, error),
    );
    const response = await bodies.read(request.raw, 'bodyBytes', (message) =>
      exchange(message, request, { context, call }, departure),
    );
    reply.code(response.status);
    return response.body ? reply.type('application/json').send(await response.text()) : reply.send();
  };

  const server = Fastify({
    https: (await readListenerTls(settings)) ?? null,
    trustProxy: settings.trustedProxies,
    genReqId: ({ headers }) => requestIdFrom(headers['x-request-id']),
    forceCloseConnections: true,
    frameworkErrors: refuse,
  });
  if (server.server instanceof TlsServer) tendTls(server.server, settings, logger);
  server.removeAllContentTypeParsers();
  server.addContentTypeParser('*', (_request, _body, done) => done(null));
  server.setErrorHandler(refuse);
  server.addHook('onRequest', (request, reply, done) => {
    reply.header('X-Request-Id', request.id);
    delete request.headers['content-type'];
    done();
  });
  server.post(PATH, answer);
  server.setNotFoundHandler((request, reply) => {
    reply.headers(web.check(request.raw, 'public'));
    if (request.url.split('?')[0] !== PATH) throw new ShoalError('notFound', `no such route: MCP is at ${PATH}`);
    // There is no session to end, and nothing to stream.
    if (request.method === 'OPTIONS' || request.method === 'DELETE') return reply.code(204).send();
    reply.header('Allow', 'POST');
    throw new ShoalError('methodNotAllowed', 'method not allowed: use POST');
  });
  telemetry.name(ANY_MESSAGE, `POST ${PATH}`);

  const endpoints = Array.from(TOOLS, ([name, { operation }]) => ({ names: { name }, operation }));
  return {
    ...overFastify(server, endpoints),
    async close() {
      closing = true;
      await Promise.all(underWay);
      await server.close();
    },
  };
}
