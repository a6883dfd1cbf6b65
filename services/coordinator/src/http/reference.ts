import type { FastifyInstance } from 'fastify';
import type { Entrance } from './entrance.js';

/** A static file: it is the same on every server of a release, and so needs no credentials. */
export function serveReference(server: FastifyInstance, entrance: Entrance): void {
  let page: string | undefined;
  server.route({
    url: '/docs',
    method: ['GET', 'HEAD'],
    async handler(request, reply) {
      entrance.checkOrigin(request, reply);
      page ??= (await import('../openapi/reference-page.js')).referencePage();
      reply.header('Content-Security-Policy', "default-src 'none'; style-src 'unsafe-inline'; img-src data:");
      return reply.type('text/html; charset=utf-8').send(page);
    },
  });
}
