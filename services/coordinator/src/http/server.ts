import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import multipart from '@fastify/multipart';
import { ERROR_STATUS, ShoalError, messageOf, requestIdFrom } from '@shoal/core';
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { TooManyRequests } from '../access/allowance.js';
import { readListenerTls, tendTls } from '../access/listener-tls.js';
import type { Call, Context } from '../operations/operation.js';
import { isObject } from '../operations/parse-input.js';
import { Entrance } from './entrance.js';
import { JsonBodies } from './json-body.js';
import { serveReference } from './reference.js';
import { servePanel } from './panel.js';
import { takesFiles, type Route } from './route.js';
import { routesFor } from './routes/index.js';
import { Uploads } from './uploads.js';

/** The query string, unless that names no collection and there is a body. */
function sourceOf({ query, headers }: FastifyRequest): 'query' | 'json' {
  const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  return hasBody && !Object.hasOwn(query as object, 'collection') ? 'json' : 'query';
}

/** A parameter of the path is a field like any other, and wins over one of its name. */
function withPathFields(fields: unknown, { params, routeOptions }: FastifyRequest): unknown {
  if (!routeOptions.url?.includes(':') || !isObject(fields)) return fields;
  const inPath = new Set(Object.keys(params as object).map((name) => name.toLowerCase()));
  const others = Object.entries(fields).filter(([name]) => !inPath.has(name.toLowerCase()));
  return { ...Object.fromEntries(others), ...(params as object) };
}

function isAt({ path: pattern }: Route, path: string): boolean {
  const [wanted, given] = [pattern.split('/'), path.split('/')];
  return wanted.length === given.length && wanted.every((part, i) => part === given[i] || part.startsWith(':'));
}

/** Browsers and pools connect ahead of need. Node does not count such a connection as idle, and would wait for it. */
function trackUnused(server: Server): () => void {
  const open = new Set<Socket>();
  const track = (socket: Socket): void => void open.add(socket.once('close', () => open.delete(socket)));
  server.on('connection', track).on('secureConnection', track);
  return () => open.forEach((socket) => socket.bytesRead === 0 && socket.destroy());
}

/** HTTP over the operations: it reads inputs and writes replies, and decides nothing. */
export async function createHttpServer(context: Context): Promise<FastifyInstance> {
  const { spoolFolder, logger, settings } = context;
  const routes = routesFor(settings);
  const entrance = new Entrance(context);
  const bodies = new JsonBodies();
  const uploads = await Uploads.open(spoolFolder);
  let closing = false;

  const refuse = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const status =
      error instanceof ShoalError ? ERROR_STATUS[error.code] : ((error as { statusCode?: number }).statusCode ?? 500);
    if (status === 500) {
      const line = `${request.method} ${request.routeOptions.url} failed: ${(error as Error).stack}`;
      logger.error(line, { requestId: request.id });
    }
    if (status === 401) reply.header('WWW-Authenticate', 'Bearer');
    if (status === 429) reply.header('Retry-After', error instanceof TooManyRequests ? error.retryAfterSeconds : 1);
    if (status === 503) reply.header('Retry-After', 1);
    void reply.code(status).send({ error: messageOf(error) });
  };

  const run = ({ input, operation }: Route, request: FastifyRequest, call: Call): Promise<unknown> => {
    const limit = operation.access.needs === 'nothing' ? 'publicBodyBytes' : 'bodyBytes';
    const perform = (fields: unknown, sent?: Pick<Call, 'upload' | 'files'>): Promise<unknown> => {
      if (operation.access.needs !== 'nothing') context.gate.confirm(call.caller);
      return operation.run(context, withPathFields(fields, request), sent ? { ...call, ...sent } : call);
    };
    switch (input === 'queryOrJson' ? sourceOf(request) : input) {
      case 'json':
        return bodies.read(request.raw, limit, (body) => perform(body));
      case 'upload':
        return uploads.read(request, (fields, upload) => perform(fields, { upload }));
      case 'files':
        return uploads.readFiles(request, (fields, files) => perform(fields, { files }));
      case 'query':
        return perform(request.query);
    }
  };

  const server = Fastify({
    https: (await readListenerTls(settings)) ?? null,
    trustProxy: settings.trustedProxies,
    genReqId: ({ headers }) => requestIdFrom(headers['x-request-id']),
    exposeHeadRoutes: false,
    return503OnClosing: false,
    frameworkErrors: refuse,
    routerOptions: { maxParamLength: 4096 },
  });
  if (server.server instanceof TlsServer) tendTls(server.server, settings, logger);
  // A client that asks first is told to go on only once it has entered, and so sends no body in vain.
  server.server.on('checkContinue', (request, response) => server.routing(request, response));
  // Routes read their own bodies, as streams.
  server.removeAllContentTypeParsers();
  server.addContentTypeParser('*', (_request, _body, done) => done(null));
  await server.register(multipart);
  server.setErrorHandler(refuse);
  server.setNotFoundHandler((request, reply) => {
    entrance.checkOrigin(request, reply);
    if (request.method === 'OPTIONS') return reply.code(204).send();
    const path = request.url.split('?')[0];
    const allowed = routes.flatMap((route) => (isAt(route, path) ? route.methods : []));
    if (allowed.length === 0) throw new ShoalError('notFound', `no such route: ${path.slice(0, 200)}`);
    reply.header('Allow', allowed.join(', '));
    throw new ShoalError('methodNotAllowed', `method not allowed: use ${allowed[0]}`);
  });
  const closeUnused = trackUnused(server.server);
  server.addHook('preClose', (done) => {
    closing = true;
    uploads.interrupt();
    closeUnused();
    done();
  });

  serveReference(server, entrance);
  servePanel(server, entrance, settings);
  for (const route of routes) {
    server.route({
      url: route.path,
      method: route.methods,
      onRequest(request, reply, done) {
        reply.header('X-Request-Id', request.id);
        // `curl -d` sends a form's type, and others none or a malformed one. It is JSON all the same.
        if (!takesFiles(route)) delete request.headers['content-type'];
        done(closing ? new ShoalError('unavailable', 'the server is stopping') : undefined);
      },
      async handler(request, reply) {
        try {
          const entered = await entrance.enter(route, request, reply);
          const output = await entrance.escort(route, reply, entered, (call) => run(route, request, call));
          return route.present ? route.present(output as never, reply) : output;
        } finally {
          // A connection that is kept alive would hold up the server's exit.
          if (closing) reply.header('Connection', 'close');
        }
      },
    });
  }
  return server;
}
