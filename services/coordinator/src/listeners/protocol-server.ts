import type { AddressInfo } from 'node:net';
import type { Place } from '@shoal/core';
import type { FastifyInstance } from 'fastify';
import type { Listener } from '../operations/system.js';

/** One protocol over the operations. */
export interface ProtocolServer {
  endpoints: Listener['endpoints'];
  /** Resolves to the port. Rejects with the system's own error. */
  listen(place: Place): Promise<number>;
  /** Takes no more calls, and resolves when those under way have ended. It may never have listened. */
  close(): Promise<void>;
}

export function overFastify(server: FastifyInstance, endpoints: Listener['endpoints']): ProtocolServer {
  return {
    endpoints,
    async listen({ host, port }) {
      await server.listen({ host, port });
      return (server.server.address() as AddressInfo).port;
    },
    close: () => server.close(),
  };
}
